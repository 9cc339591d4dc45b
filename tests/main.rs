//! End-to-end tests of the `hedgeflow` command.

mod analysis;
mod aversion;
mod back_ends;
mod command;
mod coupled;
mod export;
mod forecasts;
mod forms;
mod limits;
mod manual;
mod networks;
mod problem_files;
mod prices;
mod products;
mod proofs;
mod release;
mod report;
mod risk;
mod sales;
mod support;
mod tables;
mod workbooks;
