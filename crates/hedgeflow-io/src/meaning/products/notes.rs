//! Joins what was noted for each product. What holds for all of them is said once, and the rest names its product.

use foldhash::HashMap;

use hedgeflow_model::sorting::sort_by;

use crate::faults::{Fault, Log, Place, counted};

/// This many notes that are of some products only are shown, and the rest are counted.
const SHOWN: usize = 20;

/// Each distinct fault, in order of first sight, with the products that have it.
#[derive(Default)]
struct Tally<'a> {
    faults: Vec<(Fault, &'a str, usize)>,
    seen: HashMap<String, usize>,
}

impl<'a> Tally<'a> {
    fn add(&mut self, faults: Vec<Fault>, product: &'a str) {
        for fault in faults {
            let at = *self.seen.entry(fault.to_string()).or_insert(self.faults.len());
            match self.faults.get_mut(at) {
                Some(known) => known.2 += 1,
                None => self.faults.push((fault, product, 1)),
            }
        }
    }

    /// Each, and whether it is of some products only.
    fn named(self, products: usize) -> impl Iterator<Item = (Fault, bool)> {
        self.faults.into_iter().map(move |(fault, first, count)| {
            match count >= products && products > 1 {
                true => (fault, false),
                false => (fault.for_products(first, count - 1), true),
            }
        })
    }
}

#[derive(Default)]
pub(super) struct Notes<'a> {
    faults: Tally<'a>,
    notes: Tally<'a>,
    first: Option<Log>,
    products: usize,
}

impl<'a> Notes<'a> {
    pub fn add(&mut self, mut own: Log, product: &'a str) {
        self.faults.add(own.take_faults(), product);
        self.notes.add(std::mem::take(&mut own.notes), product);
        self.products += 1;
        self.first.get_or_insert(own);
    }

    pub fn report(self, log: &mut Log) {
        self.faults.named(self.products).for_each(|(fault, _)| log.add(fault));
        let (mut some, all): (Vec<_>, Vec<_>) =
            self.notes.named(self.products).partition(|note| note.1);
        sort_by(&mut some, |a, b| b.0.is_warning().cmp(&a.0.is_warning()));
        let rest = some.split_off(some.len().min(SHOWN));
        log.notes.extend(all.into_iter().chain(some).map(|note| note.0));
        if let Some(next) = rest.first() {
            let more = Fault::new(
                Place::default(),
                format!(
                    "and {} like these, on other products",
                    counted(rest.len(), "further note")
                ),
            );
            if next.0.is_warning() { log.warn(more) } else { log.notes.push(more) }
        }
        if let Some(first) = self.first {
            log.understood.extend(first.understood);
            log.left_out.extend(first.left_out);
            log.headings.extend(first.headings);
        }
    }
}
