//! Installs and runs the peers, whose drivers are in `xtask/peers`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use hedgeflow_model::{Distribution, Plan, Problem};

use super::Options;
use crate::{execute, root};

pub struct Peers {
    python: Option<PathBuf>,
    siconos: Option<PathBuf>,
    folder: PathBuf,
}

/// A peer's median time, and its answer.
pub struct Answer {
    pub seconds: f64,
    pub values: Vec<f64>,
}

impl Answer {
    /// The answer as a plan, if there is one.
    pub fn plan(&self) -> Option<Plan> {
        (!self.values.is_empty()).then(|| {
            Plan::new(self.values.iter().copied().enumerate().filter(|shipment| shipment.1 > 0.0))
        })
    }
}

impl Peers {
    pub fn find(options: &Options, folder: &Path) -> Result<Self> {
        let (environment, siconos) = (root().join("target/peers"), folder.join("siconos"));
        if options.install {
            execute(Command::new("apt-get").args([
                "install",
                "-y",
                "libsiconos-numerics-dev",
                "python3-venv",
                "time",
            ]))
            .context("the Debian packages need root")?;
            execute(Command::new("python3").args(["-m", "venv"]).arg(&environment))?;
            execute(Command::new(environment.join("bin/pip")).args([
                "install",
                "--quiet",
                "clarabel",
                "highspy",
                "ortools",
                "pot",
                "pylmcf",
                "quantecon",
                "scipy",
            ]))?;
        }
        let mut compile = Command::new("cc");
        compile
            .args(["-O2", "-I/usr/include/siconos/numerics", "-I/usr/include/siconos"])
            .arg(root().join("xtask/peers/siconos.c"))
            .arg("-lsiconos_numerics")
            .arg("-o")
            .arg(&siconos);
        let python = options.python.clone().unwrap_or(environment.join("bin/python"));
        Ok(Self {
            python: (!options.alone && python.exists()).then_some(python),
            siconos: (!options.alone
                && compile.output().is_ok_and(|output| output.status.success()))
            .then_some(siconos),
            folder: folder.into(),
        })
    }

    /// Hands a driver its arrays, each after its length, as one file of f64. It answers with its time and then its values.
    fn ask(&self, command: Option<Command>, arrays: &[&[f64]]) -> Result<Answer> {
        let Some(mut command) = command else {
            return Ok(Answer { seconds: f64::NAN, values: Vec::new() });
        };
        let (question, answer) = (self.folder.join("question"), self.folder.join("answer"));
        fs::write(
            &question,
            arrays
                .iter()
                .flat_map(|array| [array.len() as f64].into_iter().chain(array.iter().copied()))
                .flat_map(f64::to_ne_bytes)
                .collect::<Vec<_>>(),
        )?;
        let output =
            command.arg(&question).arg(&answer).env("OPENBLAS_NUM_THREADS", "1").output()?;
        ensure!(
            output.status.success(),
            "a peer failed: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        let mut values: Vec<_> =
            fs::read(&answer)?.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect();
        Ok(Answer { seconds: values.remove(0), values })
    }

    pub fn python(&self, peer: &str, arrays: &[&[f64]]) -> Result<Answer> {
        let command = self.python.as_ref().map(|python| {
            let mut command = Command::new(python);
            command.arg(root().join("xtask/peers/peers.py")).arg(peer);
            command
        });
        self.ask(command, arrays)
    }

    pub fn siconos(&self, solver: u32, arrays: &[&[f64]]) -> Result<Answer> {
        let command = self.siconos.as_ref().map(|driver| {
            let mut command = Command::new(driver);
            command.arg(solver.to_string());
            command
        });
        self.ask(command, arrays)
    }

    /// For a problem with normal demand, every lane open and all stock shipped. `scenarios` has a row for each.
    pub fn transport(&self, peer: &str, problem: &Problem, scenarios: &[f64]) -> Result<Answer> {
        let each = |value: &dyn Fn(usize) -> f64| {
            (0..problem.destinations().len()).map(value).collect::<Vec<_>>()
        };
        let (stock, mut matrix): (Vec<_>, _) =
            (problem.sources().iter().map(|source| source.stock).collect(), Vec::new());
        problem.compensation().iter().for_each(|compensation| {
            compensation
                .matrix
                .for_each_entry(|i, j, value| matrix.extend([i as f64, j as f64, value]))
        });
        let (mean, sd) =
            (each(&|j| problem.marginals()[j].mean()), each(&|j| problem.marginals()[j].sd()));
        let (shortage, surplus) =
            (each(&|j| problem.unit_costs(j).0), each(&|j| problem.unit_costs(j).1));
        let aversion =
            problem.risk_aversion().map_or(Vec::new(), |own| vec![own.weight(), own.level()]);
        self.python(
            peer,
            &[
                problem.lanes().costs(),
                &stock,
                &mean,
                &sd,
                &shortage,
                &surplus,
                scenarios,
                &matrix,
                &aversion,
            ],
        )
    }
}
