//! Merges the patterns' timelines in one document as the query's operators say.

use super::document::Document;
use super::frontier::Frontier;
use super::mask;
use super::offsets::OffsetFinder;
use super::shares::{Share, Shares};
use crate::Result;
use crate::query::plan::{Node, Plan};
use crate::query::spec::{Filter, Guard};
use crate::timeline::Timeline;

/// The occurrences that count for one node of a plan. It takes the timelines of the node's patterns
/// out of the document.
pub(super) fn shares<'a>(
    node: &Node,
    plan: &Plan,
    document: &mut Document<'a>,
    cursors: &mut Frontier<'a>,
) -> Result<Shares> {
    let mut evaluate = |inner: &Node| shares(inner, plan, document, cursors);
    Ok(match node {
        &Node::Leaf(leaf) => {
            Shares(vec![Share { leaf, counts: std::mem::take(&mut document.timelines[leaf]) }])
        }
        &Node::AtLeast(needed, ref nodes) => {
            let mut all = Shares::default();
            // For each version, how many of the nodes match. An `or` does not need it.
            let mut matching = Timeline::default();
            for node in nodes {
                let found = evaluate(node)?;
                if needed > 1 {
                    matching =
                        matching.combine(&found.total(), |so_far, count| so_far + count.min(1));
                }
                all.0.extend(found.0.into_iter().filter(|share| !share.counts.is_empty()));
            }
            if needed > 1 {
                all.within(&matching.map(|count| u64::from(count >= needed as u64)))
            } else {
                all
            }
        }
        Node::Guarded(main, guards) => {
            let found = evaluate(main)?;
            let mut mask = found.total().presence();
            for Guard { condition, must_match } in guards {
                let passes = |so_far, count| u64::from(so_far > 0 && (count > 0) == *must_match);
                mask = mask.combine(&evaluate(condition)?.total(), passes);
            }
            found.within(&mask)
        }
        Node::MinCount(inner, least) => {
            let found = evaluate(inner)?;
            let mask = found.total().map(|count| u64::from(count >= *least));
            found.within(&mask)
        }
        Node::Within(inner, distance) => {
            let found = evaluate(inner)?;
            let mut finder = OffsetFinder { plan, document, cursors };
            let mut mask = Timeline::default();
            for run in found.total().runs().iter().filter(|run| run.count >= 2) {
                for version in run.versions().iter() {
                    if finder.has_close_pair(&found, version, *distance)? {
                        mask.push(version..version.next(), 1);
                    }
                }
            }
            found.within(&mask)
        }
        Node::Filtered(inner, filters) => {
            let found = evaluate(inner)?;
            filtered(found, filters, document)?
        }
    })
}

/// The shares in the versions that the filters allow.
pub(super) fn filtered(shares: Shares, filters: &[Filter], document: &Document) -> Result<Shares> {
    if filters.is_empty() {
        return Ok(shares);
    }
    let allowed = mask::apply(filters, document, shares.total().into_owned())?;
    Ok(shares.within(&allowed))
}
