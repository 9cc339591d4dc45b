//! A result for one product or for several, which the commands treat alike.

use std::path::Path;

use hedgeflow_io::{Job, Loaded, Setting};
use hedgeflow_model::Plan;
use hedgeflow_optimizer::{self as optimizer, Error, Infeasible, ProductsSummary, Settings};

pub fn problem_text(job: &Job) -> String {
    match job {
        Job::One(problem) => hedgeflow_report::problem_text(problem),
        Job::Many(products) => hedgeflow_report::products_problem_text(products),
    }
}

/// What a reading assumed or left out, as a result holds it.
pub fn assumptions<T>(loaded: &Loaded<T>, spell: &dyn Fn(&Setting) -> String) -> Vec<String> {
    [loaded.left_out.clone(), loaded.spelled_notes(spell)].concat()
}

/// The warning for an analysis that failed.
pub fn left_out(analysis: &str, error: &Error) -> String {
    format!("the {analysis} is left out: {error}")
}

pub enum Summary<'a> {
    One(Box<optimizer::Summary<'a>>),
    Many(Box<ProductsSummary<'a>>),
}

impl<'a> Summary<'a> {
    pub fn solve(job: &'a Job, settings: &Settings) -> Result<Result<Self, Infeasible>, Error> {
        Ok(match job {
            Job::One(problem) => (optimizer::solve(problem, settings)?.into_solution())
                .map(|found| Self::One(optimizer::Summary::of_solution(problem, found).into())),
            Job::Many(all) => (optimizer::solve_products(all, settings)?.into_solution())
                .map(|found| Self::Many(ProductsSummary::of_solution(all, found).into())),
        })
    }

    /// `plans` has one for each product.
    pub fn evaluate(job: &'a Job, plans: &[Plan], settings: &Settings) -> Result<Self, Error> {
        Ok(match job {
            Job::One(problem) => {
                Self::One(optimizer::Summary::of_plan(problem, &plans[0], settings)?.into())
            }
            Job::Many(all) => Self::Many(ProductsSummary::of_plans(all, plans, settings)?.into()),
        })
    }

    pub fn assume(&mut self, lines: impl IntoIterator<Item = String>) {
        match self {
            Self::One(one) => one.assume(lines),
            Self::Many(many) => many.assume(lines),
        }
    }

    pub fn was_stopped(&self) -> bool {
        match self {
            Self::One(one) => one.solution().is_some_and(|own| own.stop().is_some()),
            Self::Many(many) => many.solution().is_some_and(|own| own.stop().is_some()),
        }
    }

    pub fn add_comparison(&mut self, settings: &Settings) -> Result<(), Error> {
        match self {
            Self::One(one) => one.add_comparison(settings),
            Self::Many(many) => many.add_comparison(settings),
        }
    }

    pub fn take_better_plan(&mut self, settings: &Settings) -> Result<(), Error> {
        match self {
            Self::One(one) => one.take_better_plan(settings),
            Self::Many(many) => many.take_better_plan(settings),
        }
    }

    pub fn add_best(&mut self, settings: &Settings) -> Result<(), Error> {
        match self {
            Self::One(one) => one.add_best(settings),
            Self::Many(many) => many.add_best(settings),
        }
    }

    /// Also returns a warning, unless reading the problem gave it already.
    pub fn add_frontier(
        &mut self,
        weights: &[f64],
        settings: &Settings,
    ) -> Result<Option<String>, Error> {
        let (warning, is_said) = match self {
            Self::One(one) => {
                one.add_frontier(weights, settings)?;
                (
                    one.frontier().and_then(|own| one.problem().tail_warning(own.level())),
                    one.evaluation().cvar(),
                )
            }
            Self::Many(many) => {
                many.add_frontier(weights, settings)?;
                (
                    many.frontier().and_then(|own| many.products().tail_warning(own.level())),
                    many.evaluation().cvar(),
                )
            }
        };
        Ok(warning.filter(|_| is_said.is_none()))
    }

    /// Whether the solve for any weight of the frontier ended early.
    pub fn frontier_was_stopped(&self) -> bool {
        let frontier = match self {
            Self::One(one) => one.frontier(),
            Self::Many(many) => many.frontier(),
        };
        frontier.is_some_and(|own| own.points().iter().any(|point| point.stop.is_some()))
    }

    pub fn json(&self) -> String {
        match self {
            Self::One(one) => hedgeflow_io::result_json(one),
            Self::Many(many) => hedgeflow_io::products_json(many),
        }
    }

    pub fn text(&self) -> String {
        match self {
            Self::One(one) => hedgeflow_report::text(one),
            Self::Many(many) => hedgeflow_report::products_text(many),
        }
    }

    pub fn html(&self) -> String {
        match self {
            Self::One(one) => hedgeflow_report::html(one),
            Self::Many(many) => hedgeflow_report::products_html(many),
        }
    }

    pub fn write(&self, path: &Path) -> Result<(), hedgeflow_io::Error> {
        match self {
            Self::One(one) => hedgeflow_io::write_result(one, path),
            Self::Many(many) => hedgeflow_io::write_products_result(many, path),
        }
    }
}
