//! End-to-end tests of the `hedgeflow` command.

mod analysis;
mod assumptions;
mod aversion;
mod back_ends;
mod command;
mod coupled;
mod export;
mod filters;
mod forecasts;
mod forms;
mod limits;
mod manual;
mod networks;
mod outputs;
mod prices;
mod problem_files;
mod products;
mod proofs;
mod release;
mod report;
mod risk;
mod sales;
mod support;
mod tables;
mod workbooks;
