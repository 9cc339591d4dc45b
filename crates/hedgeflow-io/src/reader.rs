//! What to read, and the choices that settle doubts about it.

use std::path::{Path, PathBuf};

use hedgeflow_model::{Plan, Problem, Scope};

use crate::document::Document;
use crate::error::Log;
use crate::input::{Input, Kind};
use crate::{Error, document, plan, table};

/// What a table holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// A row for each source.
    Sources,
    /// A row for each destination.
    Destinations,
    /// A list or grid of lanes; or a tableau or long table, which has the places too.
    Lanes,
    /// Past demand, long or wide.
    History,
    /// The compensation matrix, as a grid or a list of pairs.
    Compensation,
    /// A separate compensation matrix for surpluses.
    SurplusCompensation,
    /// The correlation of the demands.
    Correlation,
    /// Rows of a setting and its value.
    Settings,
}

/// A distribution to fit to a history, by its mean and sample variance.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is the distribution of that name")]
pub enum Fit {
    Normal,
    LogNormal,
    Gamma,
    Poisson,
    NegativeBinomial,
}

/// What it means when a period of the history has no figure for a destination.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// Nothing was sold.
    Zero,
    /// The figure is lost, so the whole period is left out.
    Drop,
}

/// The decimal mark, which settles a number such as `1,234`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// What was read, and what was assumed on the way.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Loaded<T> {
    /// The problem or plan.
    pub value: T,
    /// Each assumption, in a line that the user should see.
    pub notes: Vec<String>,
    /// Which table and which column was taken for what.
    pub understood: Vec<String>,
    /// The files that were used.
    pub inputs: Vec<PathBuf>,
}

/// Reads problems and plans. Its messages name each option by the command's flag for it.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Reader {
    pub(crate) tables: Vec<(Role, PathBuf)>,
    pub(crate) columns: Vec<(String, String)>,
    pub(crate) fills: Vec<(String, f64)>,
    pub(crate) fit: Option<Fit>,
    pub(crate) missing: Option<Missing>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) encoding: Option<String>,
    pub(crate) scope: Option<Scope>,
    pub(crate) ship_all_stock: bool,
    pub(crate) whole_units: bool,
}

impl Reader {
    /// Names one table. It takes the place of any table with this role in a folder or workbook.
    pub fn table(mut self, role: Role, path: impl Into<PathBuf>) -> Self {
        self.tables.retain(|table| table.0 != role);
        self.tables.push((role, path.into()));
        self
    }

    /// Takes the column with this heading as `field`, such as `stock`; the field `ignore` leaves it out.
    pub fn column(mut self, field: impl Into<String>, heading: impl Into<String>) -> Self {
        self.columns.push((field.into(), heading.into()));
        self
    }

    /// Fills in `field`, such as `shortage_cost`, wherever a table has no column or cell for it.
    pub fn fill(mut self, field: impl Into<String>, value: f64) -> Self {
        self.fills.push((field.into(), value));
        self
    }

    /// Fits a distribution to the history, instead of taking each period as a scenario.
    pub fn fit(self, fit: Fit) -> Self {
        Self { fit: Some(fit), ..self }
    }

    /// Says what a hole in the history means. Without this it is an error.
    pub fn missing(self, missing: Missing) -> Self {
        Self { missing: Some(missing), ..self }
    }

    /// States the decimal mark.
    pub fn decimal(self, decimal: Decimal) -> Self {
        Self { decimal: Some(decimal), ..self }
    }

    /// States the encoding of text without a byte-order mark, such as `windows-1250`.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// Sets the scope of the compensation, whatever the files say.
    pub fn scope(self, scope: Scope) -> Self {
        Self { scope: Some(scope), ..self }
    }

    /// With `true`, every source must ship everything, whatever the files say.
    pub fn ship_all_stock(self, ship_all_stock: bool) -> Self {
        Self { ship_all_stock, ..self }
    }

    /// With `true`, every shipment must be a whole number, whatever the files say.
    pub fn whole_units(self, whole_units: bool) -> Self {
        Self { whole_units, ..self }
    }

    /// Reads a RON or JSON problem, a workbook, a folder of tables, a tableau or a long table.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Loaded<Problem>, Error> {
        let path = path.as_ref();
        load(|log, inputs| {
            if path.is_dir() {
                return table::read_problem(self, table::folder(path, self, log)?, log, inputs);
            }
            inputs.push(path.into());
            let input = Input::open(path)?;
            if matches!(input.kind, Kind::Workbook | Kind::Delimited) {
                return table::read_problem(self, table::sheets(input, self, log)?, log, inputs);
            }
            document::read_problem(Document::File(input), self, log)
        })
    }

    /// Reads a problem from the text of a RON file.
    pub fn read_ron(&self, text: &str) -> Result<Loaded<Problem>, Error> {
        load(|log, _| document::read_problem(Document::Text(text, Kind::Ron), self, log))
    }

    /// Reads a problem from the text of a JSON file.
    pub fn read_json(&self, text: &str) -> Result<Loaded<Problem>, Error> {
        load(|log, _| document::read_problem(Document::Text(text, Kind::Json), self, log))
    }

    /// Reads a problem from nothing but the tables named with [`table`](Self::table).
    pub fn read_tables(&self) -> Result<Loaded<Problem>, Error> {
        load(|log, inputs| table::read_problem(self, Vec::new(), log, inputs))
    }

    /// Reads a plan for `problem`: a result JSON, or a table of from, to and quantity.
    pub fn read_plan(
        &self,
        path: impl AsRef<Path>,
        problem: &Problem,
    ) -> Result<Loaded<Plan>, Error> {
        load(|log, inputs| {
            inputs.push(path.as_ref().into());
            plan::read(Input::open(path.as_ref())?, problem, self, log)
        })
    }
}

fn load<T>(
    read: impl FnOnce(&mut Log, &mut Vec<PathBuf>) -> Result<T, Error>,
) -> Result<Loaded<T>, Error> {
    let (mut log, mut inputs) = (Log::default(), Vec::new());
    let result = read(&mut log, &mut inputs);
    Ok(Loaded { value: log.finish(result)?, notes: log.notes, understood: log.understood, inputs })
}
