//! tantivy over the distinct lines: a trigram index without positions, in one mapped segment. Its
//! candidates are verified against the lines in memory.

use memchr::memmem::Finder;
use tantivy::indexer::NoMergePolicy;
use tantivy::query::{BooleanQuery, EnableScoring, Query, TermQuery};
use tantivy::schema::{FAST, IndexRecordOption, Schema, TextFieldIndexing, TextOptions};
use tantivy::tokenizer::NgramTokenizer;
use tantivy::{Index, IndexWriter, TantivyDocument, Term};

use crate::Outcome;
use crate::corpus::Corpus;
use crate::lines::{DistinctLines, Peer};
use crate::timing::size_on_disk;

const WRITER_MEMORY: usize = 2 << 30;

pub fn over_lines<'a>(corpus: &Corpus, lines: &'a DistinctLines) -> Outcome<Peer<'a>> {
    let indexing = TextFieldIndexing::default().set_tokenizer("trigrams").set_fieldnorms(false);
    let options = TextOptions::default()
        .set_indexing_options(indexing.set_index_option(IndexRecordOption::Basic));
    let mut schema = Schema::builder();
    let (text, number) =
        (schema.add_text_field("text", options), schema.add_u64_field("line", FAST));
    let folder = corpus.scratch.path().join("tantivy");
    std::fs::create_dir(&folder)?;
    let index = Index::create_in_dir(&folder, schema.build())?;
    index.tokenizers().register("trigrams", NgramTokenizer::new(3, 3, false)?);

    let mut writer: IndexWriter = index.writer_with_num_threads(1, WRITER_MEMORY)?;
    writer.set_merge_policy(Box::new(NoMergePolicy));
    for (line, bytes) in (0..).zip(lines.iter()) {
        let mut document = TantivyDocument::new();
        document.add_text(text, String::from_utf8_lossy(bytes));
        document.add_u64(number, line);
        writer.add_document(document)?;
    }
    writer.commit()?;
    writer.wait_merging_threads()?;

    let searcher = index.reader()?.searcher();
    let numbers = searcher.segment_readers().iter().map(|it| it.fast_fields().u64("line"));
    let numbers = numbers.collect::<Result<Vec<_>, _>>()?;
    let find = move |pattern: &str| {
        let characters: Vec<char> = pattern.chars().collect();
        let mut trigrams: Vec<String> = characters.windows(3).map(String::from_iter).collect();
        trigrams.sort_unstable();
        trigrams.dedup();
        let term = |trigram: &String| -> Box<dyn Query> {
            Box::new(TermQuery::new(Term::from_field_text(text, trigram), IndexRecordOption::Basic))
        };
        let query = BooleanQuery::intersection(trigrams.iter().map(term).collect());
        let weight = query.weight(EnableScoring::disabled_from_searcher(&searcher))?;
        let (finder, mut found) = (Finder::new(pattern), Vec::new());
        for (segment, numbers) in searcher.segment_readers().iter().zip(&numbers) {
            weight.for_each_no_score(segment, &mut |documents| {
                let candidates =
                    documents.iter().filter_map(|&it| Some(numbers.first(it)? as usize));
                let holds = |&line: &usize| {
                    characters.len() == 3 || finder.find(lines.line(line)).is_some()
                };
                found.extend(candidates.filter(holds));
            })?;
        }
        Ok(found)
    };
    Ok(Peer {
        name: "tantivy",
        bytes: size_on_disk(&folder)? + lines.bytes(),
        find: Box::new(find),
    })
}
