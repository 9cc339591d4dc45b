//! The report, as a browser shows it.

use serde_json::{Value, json};

use crate::networks::DAIRY;
use crate::support::{Scratch, has, large_tableau};
use crate::tables::TABLEAU;

const MARKUP: &str = "<script>document.title='x'</script><img src=a onerror=alert(1)>&amp;</text>";

/// Measures the page, and leaves the findings in it as percent-encoded JSON.
const PROBE: &str = r#"<script>
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const clashes = all("svg").flatMap(svg => {
  const frame = svg.getBoundingClientRect(), labels = all("text", svg).map(text => [text.textContent, text.getBoundingClientRect()]);
  const meet = (a, b) => a.left < b.right && b.left < a.right && a.top + 1 < b.bottom && b.top + 1 < a.bottom;
  const isCut = box => box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 1 || box.bottom > frame.bottom + 1;
  return labels.filter(([, box], at) => isCut(box) || labels.slice(at + 1).some(([, other]) => meet(box, other))).map(([text]) => text);
});
const drawn = section => all("path", section).filter(path => path.getTotalLength() > 0).length;
document.body.dataset.findings = encodeURIComponent(JSON.stringify({
  clashes, title: document.title, foreign: all("script, img, link, iframe, [src], [href]").length - 1,
  charts: all("section.chart").filter(section => drawn(section) > 1).map(section => section.id),
  bands: all(".band").length, answer: answer.textContent, cost: +answer.dataset.expectedCost,
  comparison: comparison.textContent, cells: all("td").map(cell => cell.textContent),
}));
</script>"#;

/// The result and the findings, unless there is no browser.
fn open(scratch: &Scratch, arguments: &str) -> Option<(Value, Value)> {
    let result = scratch.json(&format!("{arguments} --report report.html"));
    let page = scratch.read("report.html");
    assert!(
        page.len() < 2_000_000
            && !page.contains("NaN")
            && !page.contains("<script")
            && !page.contains("http")
    );
    has("chromium", &["--version"]).then_some(())?;
    scratch.write("probe.html", page + PROBE);
    let dump = scratch.shell("chromium --headless --no-sandbox --disable-gpu --disable-background-networking --user-data-dir=profile --window-size=1000,800 --dump-dom probe.html").exits(0).stdout;
    let mut parts = dump
        .split("data-findings=\"")
        .nth(1)
        .expect("the probe ran")
        .split('"')
        .next()
        .unwrap()
        .split('%');
    let mut bytes = Vec::from(parts.next().unwrap());
    parts.for_each(|part| {
        bytes.extend(
            [u8::from_str_radix(&part[..2], 16).unwrap()].into_iter().chain(part[2..].bytes()),
        )
    });
    let findings: Value = serde_json::from_slice(&bytes).unwrap();
    assert_eq!((&findings["clashes"], &findings["foreign"]), (&json!([]), &json!(0)));
    assert_eq!(findings["cost"].as_f64(), result["expected_cost"].as_f64());
    Some((result, findings))
}

#[test]
fn figures_and_charts_show_and_markup_stays_text() {
    let scratch = Scratch::new();
    scratch
        .write("a.csv", TABLEAU.replace("Ashford", MARKUP).replace("North mill", &"W".repeat(60)));
    let Some((result, page)) = open(&scratch, "solve a.csv") else { return };
    assert_eq!(page["charts"], json!(["flows", "spread", "levels", "prices"]));
    assert_eq!(page["bands"], result["shipments"].as_array().unwrap().len());
    assert!(
        page["answer"].as_str().unwrap().contains("2,947.96")
            && page["comparison"].as_str().unwrap().contains("2,997.37")
    );
    assert!(
        page["title"] == "Shipping plan"
            && page["cells"].as_array().unwrap().contains(&json!(MARKUP))
    );
}

#[test]
fn a_large_plan_stays_readable() {
    let scratch = Scratch::new();
    let Some((_, page)) = open(scratch.write("a.csv", large_tableau(100, 1000)), "solve a.csv")
    else {
        return;
    };
    assert!(page["cells"].as_array().unwrap().contains(&json!("940 others")));
}

#[test]
fn a_sampled_method_shows_its_convergence() {
    let Some((_, page)) = open(&Scratch::new(), "solve fixtures/pharmacies.ron") else { return };
    assert_eq!(page["charts"][4], "convergence");
}

#[test]
fn a_given_plan_shows_what_ours_would_save() {
    let scratch = Scratch::new();
    scratch.write("plan.csv", "from,to,quantity\n");
    let Some((_, page)) = open(&scratch, "evaluate fixtures/pop-up-shop.ron plan.csv") else {
        return;
    };
    assert!(page["answer"].as_str().unwrap().contains("would save 8,920"));
}

#[test]
fn a_cost_that_cannot_vary_is_still_drawn() {
    let Some((_, page)) = open(&Scratch::new(), "solve fixtures/canneries.ron") else { return };
    assert_eq!(page["charts"][1], "spread");
}

#[test]
fn a_network_shows_its_tiers_and_its_map() {
    let Some((result, page)) = open(&Scratch::new(), &format!("solve {DAIRY}")) else { return };
    assert_eq!(page["charts"], json!(["tiers", "map", "spread", "levels", "prices"]));
    assert!(page["cells"].as_array().unwrap().contains(&json!("rail")));
    // Two modes between the same places may share a band.
    assert!(
        page["bands"].as_u64() >= Some(result["shipments"].as_array().unwrap().len() as u64 - 1)
    );
}

/// Three tiers, with stores close together on both sides of the date line, and markup for a name.
#[test]
fn a_crowded_network_stays_readable() {
    let place = |k: usize| {
        let (k, east) = (k as f64, 178.0 + 4.0 * (2.3 * k as f64).sin());
        format!(
            "{:.3},{:.3}",
            -17.0 + 2.0 * (1.7 * k).cos(),
            if east > 180.0 { east - 360.0 } else { east }
        )
    };
    let rows =
        |count: usize, row: &dyn Fn(usize) -> String| (0..count).map(row).collect::<String>();
    let plants = rows(4, &|i| format!("{MARKUP} {i},9000,{}\n", place(i)));
    let hubs = rows(25, &|i| format!("Regional hub {i},0,{}\n", place(10 + i)));
    let stores = rows(400, &|j| format!("Store {j},{},10,{}\n", 50 + j % 60, place(100 + j)));
    let trunks =
        rows(100, &|k| format!("{MARKUP} {},Regional hub {},{}\n", k % 4, k / 4, 1 + k % 7));
    let rounds =
        rows(800, &|k| format!("Regional hub {},Store {},{}\n", k * 7 % 25, k / 2, 1 + k % 3));
    let scratch = Scratch::new();
    scratch
        .write("t/sources.csv", format!("Name,Stock,Latitude,Longitude\n{plants}{hubs}"))
        .write("t/stores.csv", format!("Store,Mean,SD,Latitude,Longitude\n{stores}"))
        .write("t/lanes.csv", format!("From,To,Cost\n{trunks}{rounds}"));
    let Some((_, page)) = open(&scratch, "solve t --shortage-cost 20") else { return };
    assert_eq!((&page["charts"][0], &page["charts"][1]), (&json!("tiers"), &json!("map")));
    assert_eq!(page["title"], "Shipping plan");
}

#[test]
fn many_products_show_the_limits_that_bind_and_those_that_give_way() {
    let Some((_, page)) = open(&crate::products::many(300, MARKUP), "solve t") else { return };
    assert_eq!(page["charts"], json!(["limit-prices", "harm", "spread"]));
    let cells = page["cells"].as_array().unwrap();
    assert!(
        cells.contains(&json!("280 others"))
            && cells.contains(&json!(MARKUP))
            && page["title"] == "Shipping plan"
    );
}

/// The shop's points lie on two spots, and the canneries' on one.
#[test]
fn a_frontier_is_drawn_however_close_its_points_are() {
    let many: Vec<_> = (0..=30).map(|step| (f64::from(step) / 30.0).to_string()).collect();
    for (problem, words) in [
        ("fixtures/bakery.ron --cvar-weight 0.5 --frontier", "its objective is"),
        ("fixtures/pop-up-shop.ron --frontier", "expected cost of 5,680"),
        ("fixtures/canneries.ron --cvar-weight 1 --frontier", "its objective is"),
        ("fixtures/grocer.ron --frontier-weights 0.2", "3 products"),
        (
            &format!(
                "fixtures/cafes --shortage-cost 2.4 --surplus-cost 0.8 --frontier-weights {}",
                many.join(",")
            ),
            "Ship",
        ),
    ] {
        let Some((result, page)) = open(&Scratch::new(), &format!("solve {problem}")) else {
            return;
        };
        assert!(page["charts"].as_array().unwrap().contains(&json!("frontier")));
        assert!(page["answer"].as_str().unwrap().contains(words));
        // Its table is the first, and has six columns.
        let rows = result["frontier"].as_array().unwrap().len();
        assert_eq!(page["cells"][6 * rows], "Transport");
    }
}
