//! Each stage of a poll, on a page of 100 KB and on one ten times as large.

#[path = "scale/page.rs"]
mod page;

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use qss::chorel::Query;
use qss::diff::{Algorithm, diff};
use qss::doem::History;
use qss::oem::Time;

fn stages(criterion: &mut Criterion) {
    let first = Time::from_millis(1);
    let second = Time::from_millis(2);
    let filter = Query::parse("select Old, New from #.paragraph<upd at T from Old to New> where T > t[-1]").unwrap();
    for sections in [100, 1000] {
        let pages = [0, 1].map(|version| page::page(0, sections, version));
        let [old, new] = pages.each_ref().map(|page| qss::read_document(page.as_bytes()).unwrap());
        let history_of = |trees: &[&qss::oem::Tree]| {
            let mut history = History::default();
            for (&tree, at) in trees.iter().zip([first, second]) {
                history.record(at, tree.clone()).unwrap();
            }
            history
        };
        let json = old.to_json();
        let whole = history_of(&[&old, &new]);
        let mut group = criterion.benchmark_group(format!("{sections} KB"));
        group.bench_function("read HTML", |run| run.iter(|| qss::read_document(pages[0].as_bytes())));
        group.bench_function("read JSON", |run| run.iter(|| qss::read_document(json.as_bytes())));
        group.bench_function("diff", |run| run.iter(|| diff(&old, &new, Algorithm::Auto)));
        group.bench_function("diff and record", |run| {
            run.iter_batched(
                || (history_of(&[&old]), new.clone()),
                |(mut history, new)| history.record(second, new),
                BatchSize::LargeInput,
            );
        });
        group.bench_function("filter", |run| run.iter(|| filter.run(&whole, first, second)));
    }
}

criterion_group!(benches, stages);
criterion_main!(benches);
