//! The way in: what to read, and what was read.

use std::path::{Path, PathBuf};

use hedgeflow_model::{Plan, Problem, Products, Scope};

use crate::cells::{self, Decimal, Input, Kind, Table};
use crate::document::{self, Document};
use crate::error::Error;
use crate::faults::{Fault, Faults, Halt, Log, Place, Setting, fault};
use crate::filters::Filter;
use crate::job::Job;
use crate::meaning;
use crate::options::{Fit, Missing, Named, Negative, Options, Period};
use crate::plan::{self, Opened};
use crate::vocabulary::Role;

/// Where a problem or a plan is read from.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Origin<'a> {
    /// A file or a folder.
    Path(&'a Path),
    /// The text of a RON file.
    Ron(&'a str),
    /// The text of a JSON file.
    Json(&'a str),
    /// One table: a tableau, a long table, or a plan.
    Table(&'a Table),
    /// Nothing but the tables that the reader has been given for each role.
    NamedTables,
    /// Tables whose names or contents say what they hold, as a folder's files do.
    Tables(&'a [Table]),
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
    /// The rows and columns that the reader was told to leave out.
    pub left_out: Vec<String>,
    /// The files that were used.
    pub inputs: Vec<PathBuf>,
    assumptions: Vec<Fault>,
}

impl<T> Loaded<T> {
    /// The notes as values, some of which are [warnings](Fault::is_warning).
    pub fn assumptions(&self) -> &[Fault] {
        &self.assumptions
    }

    /// The notes, with each setting as `spell` writes it.
    pub fn spelled_notes(&self, spell: &dyn Fn(&Setting) -> String) -> Vec<String> {
        self.assumptions.iter().map(|note| note.spelled(spell)).collect()
    }
}

/// Reads problems and plans. Its messages name each [`Setting`] by the command's flag for it, unless
/// they are spelled otherwise.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Reader {
    options: Options,
}

impl Reader {
    /// Names one table. It takes the place of any table with this role in a folder or workbook.
    pub fn table(self, role: Role, path: impl Into<PathBuf>) -> Self {
        self.named(role, Named::File(path.into()))
    }

    /// The same for a table in memory.
    pub fn typed_table(self, role: Role, table: Table) -> Self {
        self.named(role, Named::Typed(table.into()))
    }

    fn named(mut self, role: Role, table: Named) -> Self {
        self.options.tables.retain(|table| table.0 != role);
        self.options.tables.push((role, table));
        self
    }

    /// Takes the column with this heading as `field`, such as `stock`; the field `ignore` leaves it out.
    pub fn column(mut self, field: impl Into<String>, heading: impl Into<String>) -> Self {
        self.options.columns.push((field.into(), heading.into()));
        self
    }

    /// Fills in `field`, such as `shortage_cost`, wherever a table has no column or cell for it. A value that
    /// fills no cell is an error.
    pub fn fill(mut self, field: impl Into<String>, value: f64) -> Self {
        self.options.fills.push((field.into(), value));
        self
    }

    /// Fits a distribution to the history, instead of taking each period as a scenario.
    pub fn fit(self, fit: Fit) -> Self {
        Self { options: Options { fit: Some(fit), ..self.options } }
    }

    /// Says what a hole in the history means. Without this it is an error.
    pub fn missing(self, missing: Missing) -> Self {
        Self { options: Options { missing: Some(missing), ..self.options } }
    }

    /// Keeps the rows with this value under this heading, in each table that has the heading. Several values for
    /// one heading are alternatives, and each must be in some row.
    ///
    /// The heading may end in `!=` to leave the value out, or in `<`, `<=`, `>` or `>=` to compare numbers or dates.
    pub fn filter(mut self, heading: impl Into<String>, value: impl Into<String>) -> Self {
        self.options.filters.push(Filter::new(&heading.into(), &value.into()));
        self
    }

    /// Reads only the sheet of this name, or the table under this caption.
    pub fn sheet(self, name: impl Into<String>) -> Self {
        Self { options: Options { sheet: Some(name.into()), ..self.options } }
    }

    /// Sums the history to this period, and leaves out a part period at either end.
    pub fn period(self, period: Period) -> Self {
        Self { options: Options { period: Some(period), ..self.options } }
    }

    /// Says what a period of net returns means. Without this it is an error.
    pub fn negative(self, negative: Negative) -> Self {
        Self { options: Options { negative: Some(negative), ..self.options } }
    }

    /// Says what share a forecast's interval covers, such as 0.8, where its headings do not.
    pub fn coverage(self, share: f64) -> Self {
        Self { options: Options { coverage: Some(share), ..self.options } }
    }

    /// With no table of sources: there is one source, with this stock.
    pub fn stock(self, units: f64) -> Self {
        Self { options: Options { stock: Some(units), ..self.options } }
    }

    /// With no table of lanes: every lane is open at this cost.
    pub fn freight(self, cost: f64) -> Self {
        Self { options: Options { freight: Some(cost), ..self.options } }
    }

    /// Costs each lane by the distance between its ends, along a great circle. With no lanes given, one
    /// is open from each source to each destination.
    pub fn cost_per_km(self, cost: f64) -> Self {
        Self { options: Options { cost_per_km: Some(cost), ..self.options } }
    }

    /// Makes every shipment a whole multiple of `pack`, whatever the files say.
    pub fn pack(self, pack: f64) -> Self {
        Self { options: Options { pack: Some(pack), ..self.options } }
    }

    /// Gives this weight to the CVaR, whatever the files say. See [`RiskAversion`](hedgeflow_model::RiskAversion).
    pub fn cvar_weight(self, weight: f64) -> Self {
        Self { options: Options { cvar_weight: Some(weight), ..self.options } }
    }

    /// Sets the level of the CVaR, whatever the files say. The default is 0.95.
    pub fn cvar_level(self, level: f64) -> Self {
        Self { options: Options { cvar_level: Some(level), ..self.options } }
    }

    /// States the decimal mark.
    pub fn decimal(self, decimal: Decimal) -> Self {
        Self { options: Options { decimal: Some(decimal), ..self.options } }
    }

    /// States the encoding of text without a byte-order mark, such as `windows-1250`.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        Self { options: Options { encoding: Some(label.into()), ..self.options } }
    }

    /// Sets the scope of the compensation, whatever the files say.
    pub fn scope(self, scope: Scope) -> Self {
        Self { options: Options { scope: Some(scope), ..self.options } }
    }

    /// With `true`, every source must ship everything, whatever the files say.
    pub fn ship_all_stock(self, ship_all_stock: bool) -> Self {
        Self { options: Options { ship_all_stock, ..self.options } }
    }

    /// With `true`, every shipment must be a whole number, whatever the files say.
    pub fn whole_units(self, whole_units: bool) -> Self {
        Self { options: Options { whole_units, ..self.options } }
    }

    /// Reads a RON or JSON problem, a workbook, a folder of tables, a tableau or a long table.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Loaded<Problem>, Error> {
        Ok(self.problem(Origin::Path(path.as_ref()))?)
    }

    /// Reads a problem from the text of a RON file.
    pub fn read_ron(&self, text: &str) -> Result<Loaded<Problem>, Error> {
        Ok(self.problem(Origin::Ron(text))?)
    }

    /// Reads a problem from the text of a JSON file.
    pub fn read_json(&self, text: &str) -> Result<Loaded<Problem>, Error> {
        Ok(self.problem(Origin::Json(text))?)
    }

    /// Reads a problem from nothing but the tables named with [`table`](Self::table) and
    /// [`typed_table`](Self::typed_table).
    pub fn read_tables(&self) -> Result<Loaded<Problem>, Error> {
        Ok(self.problem(Origin::NamedTables)?)
    }

    /// Reads a plan for `problem`: a result JSON, or a table of from, to and quantity.
    pub fn read_plan(
        &self,
        path: impl AsRef<Path>,
        problem: &Problem,
    ) -> Result<Loaded<Plan>, Error> {
        Ok(self.plan(Origin::Path(path.as_ref()), problem)?)
    }

    /// Reads a problem from anywhere, and gives its faults as values.
    pub fn problem(&self, origin: Origin) -> Result<Loaded<Problem>, Faults> {
        load(|log, inputs| match self.open(origin, log, inputs)? {
            Opened::Document(document) => {
                let name = document.name().to_owned();
                match document::read_job(document, &self.options, log)? {
                    Job::One(problem) => Ok(problem),
                    Job::Many(_) => Err(fault(
                        name,
                        "it has products or shared limits, and one product was asked for",
                    )),
                }
            }
            Opened::Sheets(sheets) => meaning::read_problem(&self.options, sheets, log, inputs),
        })
    }

    /// Reads one product's problem, or several products if the input has them.
    pub fn job(&self, origin: Origin) -> Result<Loaded<Job>, Faults> {
        load(|log, inputs| match self.open(origin, log, inputs)? {
            Opened::Document(document) => document::read_job(document, &self.options, log),
            Opened::Sheets(sheets) => meaning::read_job(&self.options, sheets, log, inputs),
        })
    }

    /// Reads a plan for `problem` from one file or table, and gives its faults as values.
    pub fn plan(&self, origin: Origin, problem: &Problem) -> Result<Loaded<Plan>, Faults> {
        load(|log, inputs| {
            plan::read(self.open_plan(origin, log, inputs)?, problem, &self.options, log)
        })
    }

    /// The same for each product, from a result JSON or a table with a column of products.
    pub fn plans(&self, origin: Origin, products: &Products) -> Result<Loaded<Vec<Plan>>, Faults> {
        load(|log, inputs| {
            plan::read_all(self.open_plan(origin, log, inputs)?, products, &self.options, log)
        })
    }

    fn open_plan<'a>(
        &self,
        origin: Origin<'a>,
        log: &mut Log,
        inputs: &mut Vec<PathBuf>,
    ) -> Result<Opened<'a>, Halt> {
        match origin {
            Origin::NamedTables | Origin::Tables(_) => {
                Err(Fault::new(Place::default(), "a plan is one file or table").into())
            }
            Origin::Path(path) if path.is_dir() => {
                Err(fault(path.display(), "it is a folder, and a plan is one file"))
            }
            _ => self.open(origin, log, inputs),
        }
    }

    fn open<'a>(
        &self,
        origin: Origin<'a>,
        log: &mut Log,
        inputs: &mut Vec<PathBuf>,
    ) -> Result<Opened<'a>, Halt> {
        let encoding = self.options.encoding.as_deref();
        Ok(match origin {
            Origin::Path(path) if path.is_dir() => {
                Opened::Sheets(cells::folder(path, encoding, log)?)
            }
            Origin::Path(path) => {
                inputs.push(path.into());
                let input = Input::open(path)?;
                match input.kind {
                    Kind::Ron | Kind::Json => Opened::Document(Document::File(input)),
                    Kind::Workbook | Kind::Markup | Kind::Delimited => {
                        Opened::Sheets(cells::sheets(input, encoding, log)?)
                    }
                }
            }
            Origin::Ron(text) => Opened::Document(Document::Text(text, Kind::Ron)),
            Origin::Json(text) => Opened::Document(Document::Text(text, Kind::Json)),
            Origin::Table(table) => Opened::Sheets(vec![table.sheet()?]),
            Origin::Tables(tables) => {
                Opened::Sheets(tables.iter().filter_map(|table| log.keep(table.sheet())).collect())
            }
            Origin::NamedTables => Opened::Sheets(Vec::new()),
        })
    }
}

fn load<T>(
    read: impl FnOnce(&mut Log, &mut Vec<PathBuf>) -> Result<T, Halt>,
) -> Result<Loaded<T>, Faults> {
    let (mut log, mut inputs) = (Log::default(), Vec::new());
    let result = read(&mut log, &mut inputs);
    let (value, notes) = (log.finish(result)?, log.notes.iter().map(Fault::to_string).collect());
    let Log { understood, left_out, notes: assumptions, .. } = log;
    Ok(Loaded { value, notes, understood, left_out, inputs, assumptions })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cells::Column;

    fn names(cells: &[&str]) -> Column {
        Column::text(cells.iter().map(Some))
    }

    /// Two stores with numbers for names, and a sales history of two days.
    fn tables(sales: [f64; 4]) -> Reader {
        let stores = |cells: &[i64]| Column::integers(cells.iter().copied().map(Some));
        let sources = Table::new("depots")
            .column("Depot", names(&["North"]))
            .column("Stock", Column::numbers([50.0]));
        let lanes = Table::new("freight")
            .column("Depot", names(&["North"; 2]))
            .column("Store", stores(&[101, 102]))
            .column("Cost", Column::numbers([1.125, 2.0]));
        let history = Table::new("sales")
            .column("Date", Column::times([0, 0, 86_400, 86_400].map(Some)))
            .column("Store", stores(&[101, 102, 101, 102]))
            .column("Qty", Column::numbers(sales));
        let reader =
            Reader::default().typed_table(Role::Sources, sources).typed_table(Role::Lanes, lanes);
        reader.typed_table(Role::History, history).fill("shortage_cost", 9.0)
    }

    fn keyword(setting: &Setting) -> String {
        format!("{}={:?}", setting.name(), setting.value().unwrap_or("…"))
    }

    #[test]
    fn typed_tables_give_the_problem_that_their_files_do() {
        let folder = tempfile::tempdir().unwrap();
        let files = [
            ("depots.csv", "Depot,Stock\nNorth,50\n"),
            ("freight.csv", "Depot,Store,Cost\nNorth,101,1.125\nNorth,102,2\n"),
            (
                "sales.csv",
                "Date,Store,Qty\n1970-01-01,101,3\n1970-01-01,102,4\n1970-01-02,101,5\n1970-01-02,102,6.5\n",
            ),
        ];
        files
            .iter()
            .for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        let from_files =
            Reader::default().fill("shortage_cost", 9.0).read(folder.path()).unwrap().value;
        let typed = tables([3.0, 4.0, 5.0, 6.5]).read_tables().unwrap();
        assert_eq!(format!("{:?}", typed.value), format!("{from_files:?}"));
        assert_eq!(typed.value.scenarios().unwrap().demand(1), [5.0, 6.5]);
        assert!(typed.inputs.is_empty() && typed.notes.is_empty());
    }

    #[test]
    fn a_fault_gives_its_cell() {
        let faults =
            tables([3.0, 4.0, f64::INFINITY, 6.0]).problem(Origin::NamedTables).unwrap_err();
        let [fault] = faults.faults() else { panic!("{faults}") };
        let place = fault.place();
        assert_eq!((place.row(), place.column(), place.heading()), (Some(3), Some(3), Some("Qty")));
        assert_eq!(place.source().to_string(), "the table \"sales\"");
        assert_eq!(fault.cause().to_string(), "\"inf\" is not a number");
    }

    #[test]
    fn a_remedy_names_its_settings_in_any_spelling() {
        let reader = tables([3.0, 4.0, f64::NAN, 6.0]);
        let faults = reader.problem(Origin::NamedTables).unwrap_err();
        let proposed: Vec<_> =
            faults.faults()[0].remedy().unwrap().settings().map(keyword).collect();
        assert_eq!(proposed, ["missing=\"zero\"", "missing=\"drop\""]);
        assert!(faults.spelled(&keyword).contains("give missing=\"zero\" if nothing was sold"));
        let Err(Error::Input(lines)) = reader.read_tables() else { panic!("it was read") };
        assert!(lines[0].contains("give --missing zero if nothing was sold"));
    }

    #[test]
    fn no_flag_is_left_in_another_spelling() {
        let reader = || tables([1.0; 4]);
        let lanes = |costs: &str| {
            Table::new("t")
                .column("From", names(&["North"]))
                .column("To", names(&["101"]))
                .column(costs, names(&["1,234"]))
        };
        let readers = [
            Reader::default(),
            reader().fill("min_service", 7.0),
            reader().fill("capacity", -1.0),
            reader().fill("gain", f64::NAN),
            reader().column("stok", "Stock"),
            reader().typed_table(Role::Lanes, lanes("Cost")),
            reader().typed_table(Role::Lanes, lanes("Cost").column("Freight", names(&["1"]))),
            reader().typed_table(Role::Lanes, lanes("Capacty")),
        ];
        let mut all: Vec<_> =
            readers.iter().map(|reader| reader.problem(Origin::NamedTables).unwrap_err()).collect();
        all.push(reader().problem(Origin::Json("{}")).unwrap_err());
        for faults in all {
            assert!(
                faults.to_string().contains("--") && !faults.spelled(&keyword).contains("--"),
                "{faults}"
            );
        }
        let noted = reader().typed_table(
            Role::Sources,
            Table::new("t")
                .column("Depot", names(&["North"]))
                .column("Stock", names(&["5"]))
                .column("Leftover cots", names(&["1"])),
        );
        let loaded = noted.read_tables().unwrap();
        assert!(
            loaded.notes[0].contains("--column")
                && loaded.spelled_notes(&keyword)[0].ends_with("column=\"Leftover cots\"")
        );
    }

    #[test]
    fn a_plan_is_read_from_a_typed_table_or_from_text() {
        let problem = tables([1.0; 4]).read_tables().unwrap().value;
        let table = Table::new("ours")
            .column("From", names(&["North"]))
            .column("To", Column::numbers([102.0]))
            .column("Qty", Column::numbers([7.5]));
        let json = r#"{"shipments": [{"from": "North", "to": "102", "quantity": 7.5}]}"#;
        for origin in [Origin::Table(&table), Origin::Json(json)] {
            assert_eq!(
                Reader::default().plan(origin, &problem).unwrap().value,
                Plan::new([(1, 7.5)])
            );
        }
        assert!(Reader::default().plan(Origin::NamedTables, &problem).is_err());
    }

    #[test]
    fn one_typed_table_can_be_a_tableau() {
        let table = Table::new("all")
            .column("", names(&["Mill", "Demand"]))
            .column("Ashford", Column::numbers([2.1, 180.0]))
            .column("Stock", Column::numbers([420.0, f64::NAN]));
        let problem = Reader::default().problem(Origin::Table(&table)).unwrap().value;
        assert_eq!(
            (problem.sources()[0].stock, problem.delivery_range(0).0, problem.lanes().costs()),
            (420.0, 180.0, &[2.1][..])
        );
    }
}
