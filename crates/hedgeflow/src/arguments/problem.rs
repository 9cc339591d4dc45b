//! The flags that say what to read, and how.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use hedgeflow_io::{
    Decimal, Fit, Job, Loaded, Missing, Negative, Origin, Period, Reader, Role, Setting,
};
use hedgeflow_model::Scope;

use crate::summary::assumptions;
use crate::{Usage, console};

#[derive(Args)]
#[command(next_help_heading = "Tables")]
pub struct ProblemOptions {
    /// The table of sources
    #[arg(long, value_name = "FILE")]
    sources: Option<PathBuf>,
    /// A further table of sources that goods pass through
    #[arg(long, value_name = "FILE")]
    warehouses: Option<PathBuf>,
    /// The table of destinations
    #[arg(long, value_name = "FILE")]
    destinations: Option<PathBuf>,
    /// The lanes, as a list or a grid
    #[arg(long, value_name = "FILE")]
    lanes: Option<PathBuf>,
    /// The table of products, with the size, pack and costs of each
    #[arg(long, value_name = "FILE")]
    products: Option<PathBuf>,
    /// The limits that products share: a capacity, and any of from, to and mode
    #[arg(long, value_name = "FILE")]
    shared_limits: Option<PathBuf>,
    /// Past demand, long or wide; each period is a scenario
    #[arg(long, value_name = "FILE")]
    history: Option<PathBuf>,
    /// Future demand, as quantiles, intervals or sample paths
    #[arg(long, value_name = "FILE")]
    forecast: Option<PathBuf>,
    /// The compensation matrix, as a grid or a list of pairs
    #[arg(long, value_name = "FILE")]
    compensation: Option<PathBuf>,
    /// A separate compensation matrix for surpluses
    #[arg(long, value_name = "FILE")]
    surplus_compensation: Option<PathBuf>,
    /// The correlation of the demands, as a grid or a list of pairs
    #[arg(long, value_name = "FILE")]
    correlation: Option<PathBuf>,
    /// Say which column is a field, as in stock="Qty on site"; the field ignore leaves one out
    #[arg(long, value_name = "FIELD=HEADING", value_parser = pair)]
    column: Vec<(String, String)>,
    /// Keep the rows with this value, in each table that has the column; also !=, and <, <=, > or >= on numbers and dates; repeatable
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = filter)]
    filters: Vec<(String, String)>,
    /// Read only this sheet of the workbook
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// Sum the history to this period, leaving out a part period at either end
    #[arg(long)]
    period: Option<PeriodChoice>,
    /// What a period of net returns means: no demand
    #[arg(long)]
    negative: Option<NegativeChoice>,
    /// The share that a forecast's interval covers, such as 0.8, where its headings do not say
    #[arg(long, value_name = "SHARE", allow_negative_numbers = true)]
    coverage: Option<f64>,
    /// With no table of sources: one source, with this stock
    #[arg(long, value_name = "UNITS", allow_negative_numbers = true)]
    stock: Option<f64>,
    /// With no table of lanes: every lane is open at this cost
    #[arg(long, value_name = "COST", allow_negative_numbers = true)]
    freight: Option<f64>,
    /// With no costs for the lanes: the cost of a unit for each kilometre, from latitudes and longitudes
    #[arg(long, value_name = "COST", allow_negative_numbers = true)]
    cost_per_km: Option<f64>,
    /// Fit a distribution to the history
    #[arg(long)]
    fit: Option<FitChoice>,
    /// What a hole in the history means: nothing sold, or a period to leave out
    #[arg(long)]
    missing: Option<MissingChoice>,
    /// The decimal mark, where the file does not settle a number such as 1,234
    #[arg(long)]
    decimal: Option<DecimalChoice>,
    /// The encoding of text that is not UTF-8 or UTF-16, such as windows-1250
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,

    /// The cost of a unit short
    #[arg(long, value_name = "COST", help_heading = FILLS, allow_negative_numbers = true)]
    shortage_cost: Option<f64>,
    /// The cost of a unit over; negative for salvage
    #[arg(long, value_name = "COST", help_heading = FILLS, allow_negative_numbers = true)]
    surplus_cost: Option<f64>,
    /// The cost of a unit not shipped
    #[arg(long, value_name = "COST", help_heading = FILLS, allow_negative_numbers = true)]
    leftover_cost: Option<f64>,
    /// The stock already at a destination
    #[arg(long, value_name = "UNITS", help_heading = FILLS, allow_negative_numbers = true)]
    on_hand: Option<f64>,
    /// The least probability of covering demand, such as 0.95
    #[arg(long, value_name = "SHARE", help_heading = FILLS, allow_negative_numbers = true)]
    min_service: Option<f64>,
    /// The most that a destination may receive
    #[arg(long, value_name = "UNITS", help_heading = FILLS, allow_negative_numbers = true)]
    max_delivery: Option<f64>,
    /// The standard deviation of a lane's cost
    #[arg(long, value_name = "COST", help_heading = FILLS, allow_negative_numbers = true)]
    cost_sd: Option<f64>,
    /// The most that a lane can carry
    #[arg(long, value_name = "UNITS", help_heading = FILLS, allow_negative_numbers = true)]
    capacity: Option<f64>,
    /// The units that arrive for each one sent
    #[arg(long, value_name = "SHARE", help_heading = FILLS, allow_negative_numbers = true)]
    gain: Option<f64>,

    /// Every source must ship everything
    #[arg(long, help_heading = MODEL)]
    ship_all_stock: bool,
    /// Every shipment must be a whole number
    #[arg(long, help_heading = MODEL)]
    whole_units: bool,
    /// Every shipment must be a whole multiple of this
    #[arg(long, value_name = "UNITS", help_heading = MODEL, allow_negative_numbers = true)]
    pack: Option<f64>,
    /// Who takes part in the compensation: those short or over, or every destination
    #[arg(long, help_heading = MODEL, ignore_case = true)]
    scope: Option<ScopeChoice>,
    /// How much the worst outcomes count beside the mean, from 0 to 1
    #[arg(long, value_name = "WEIGHT", help_heading = MODEL, allow_negative_numbers = true)]
    cvar_weight: Option<f64>,
    /// Where the worst outcomes start: 0.9 is the worst tenth [default: 0.95]
    #[arg(long, value_name = "LEVEL", help_heading = MODEL, allow_negative_numbers = true)]
    cvar_level: Option<f64>,
}

const FILLS: &str = "Values for tables that have no such column or cell";
const MODEL: &str = "Model";

#[derive(Clone, Copy, ValueEnum)]
enum FitChoice {
    Normal,
    Lognormal,
    Gamma,
    Poisson,
    NegativeBinomial,
}

#[derive(Clone, Copy, ValueEnum)]
enum MissingChoice {
    Zero,
    Drop,
}

#[derive(Clone, Copy, ValueEnum)]
enum PeriodChoice {
    Day,
    Week,
    Month,
}

#[derive(Clone, Copy, ValueEnum)]
enum NegativeChoice {
    Zero,
}

#[derive(Clone, Copy, ValueEnum)]
enum DecimalChoice {
    Point,
    Comma,
}

#[derive(Clone, Copy, ValueEnum)]
enum ScopeChoice {
    Affected,
    All,
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(field, heading)| (field.into(), heading.into()))
        .ok_or("write FIELD=HEADING")
}

fn filter(text: &str) -> Result<(String, String), &'static str> {
    let (heading, value) = hedgeflow_io::split_condition(text)
        .ok_or("write COLUMN=VALUE, or put !=, <, <=, > or >= between them")?;
    Ok((heading.into(), value.into()))
}

/// Says on stderr what was assumed, and returns it for the result.
pub fn say_assumptions<T>(loaded: &Loaded<T>) -> Vec<String> {
    for note in loaded.assumptions() {
        console::say(if note.is_warning() { "warning" } else { "note" }, note);
    }
    assumptions(loaded, &Setting::to_string)
}

impl ProblemOptions {
    fn tables(&self) -> impl Iterator<Item = (Role, &PathBuf)> {
        let tables = [
            (Role::Sources, &self.sources),
            (Role::Warehouses, &self.warehouses),
            (Role::Destinations, &self.destinations),
            (Role::Lanes, &self.lanes),
            (Role::Products, &self.products),
            (Role::SharedLimits, &self.shared_limits),
            (Role::History, &self.history),
            (Role::Forecast, &self.forecast),
            (Role::Compensation, &self.compensation),
            (Role::SurplusCompensation, &self.surplus_compensation),
            (Role::Correlation, &self.correlation),
        ];
        tables.into_iter().filter_map(|(role, path)| Some((role, path.as_ref()?)))
    }

    pub fn names_tables(&self) -> bool {
        self.tables().next().is_some()
    }

    pub fn reader(&self) -> Reader {
        let fills = [
            ("shortage_cost", self.shortage_cost),
            ("surplus_cost", self.surplus_cost),
            ("leftover_cost", self.leftover_cost),
            ("on_hand", self.on_hand),
            ("min_service", self.min_service),
            ("max_delivery", self.max_delivery),
            ("cost_sd", self.cost_sd),
            ("capacity", self.capacity),
            ("gain", self.gain),
        ];
        let fit = self.fit.map(|fit| match fit {
            FitChoice::Normal => Fit::Normal,
            FitChoice::Lognormal => Fit::LogNormal,
            FitChoice::Gamma => Fit::Gamma,
            FitChoice::Poisson => Fit::Poisson,
            FitChoice::NegativeBinomial => Fit::NegativeBinomial,
        });
        let mut reader =
            Reader::default().ship_all_stock(self.ship_all_stock).whole_units(self.whole_units);
        reader = self.tables().fold(reader, |reader, (role, path)| reader.table(role, path));
        reader = self
            .column
            .iter()
            .fold(reader, |reader, (field, heading)| reader.column(field, heading));
        reader = fills
            .into_iter()
            .filter_map(|(field, value)| Some((field, value?)))
            .fold(reader, |reader, (field, value)| reader.fill(field, value));
        reader = fit.into_iter().fold(reader, Reader::fit);
        reader = self
            .missing
            .map(|choice| [Missing::Zero, Missing::Drop][choice as usize])
            .into_iter()
            .fold(reader, Reader::missing);
        reader = self
            .decimal
            .map(|choice| [Decimal::Point, Decimal::Comma][choice as usize])
            .into_iter()
            .fold(reader, Reader::decimal);
        reader = self
            .scope
            .map(|choice| [Scope::Affected, Scope::All][choice as usize])
            .into_iter()
            .fold(reader, Reader::scope);
        reader = self
            .filters
            .iter()
            .fold(reader, |reader, (heading, value)| reader.filter(heading, value));
        reader = self.sheet.iter().fold(reader, Reader::sheet);
        reader = self
            .period
            .map(|choice| [Period::Day, Period::Week, Period::Month][choice as usize])
            .into_iter()
            .fold(reader, Reader::period);
        reader = self.negative.map(|_| Negative::Zero).into_iter().fold(reader, Reader::negative);
        reader = self.coverage.into_iter().fold(reader, Reader::coverage);
        reader = self.stock.into_iter().fold(reader, Reader::stock);
        reader = self.freight.into_iter().fold(reader, Reader::freight);
        reader = self.cost_per_km.into_iter().fold(reader, Reader::cost_per_km);
        reader = self.pack.into_iter().fold(reader, Reader::pack);
        reader = self.cvar_weight.into_iter().fold(reader, Reader::cvar_weight);
        reader = self.cvar_level.into_iter().fold(reader, Reader::cvar_level);
        self.encoding.iter().fold(reader, Reader::encoding)
    }

    /// Reads the problem, and says on stderr what was assumed and what looks like a slip. It returns those too.
    pub fn read(&self, path: Option<&Path>) -> anyhow::Result<(Loaded<Job>, Vec<String>)> {
        let origin = match path {
            Some(path) => Origin::Path(path),
            None if self.names_tables() => Origin::NamedTables,
            None => return Err(Usage("name a problem, or its tables with --sources, --destinations and --lanes; `hedgeflow example` prints one to start from".into()).into()),
        };
        let loaded = self.reader().job(origin).map_err(hedgeflow_io::Error::from)?;
        let (assumed, warnings) = (say_assumptions(&loaded), loaded.value.warnings());
        warnings.iter().for_each(|warning| console::say("warning", warning));
        Ok((loaded, [assumed, warnings].concat()))
    }
}
