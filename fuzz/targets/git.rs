//! A repository of the input's objects, sound or not.
//!
//! Objects are separated by `|`, and start with a letter for their kind. Inside one, `#` or `@` and
//! a digit stand for the id of an earlier object, in hexadecimal or as bytes.

#![no_main]

use annals::import::{Importer, Source};
use gix::ObjectId;
use gix::objs::{Kind, Write};

fn with_ids(mut body: &[u8], ids: &[ObjectId]) -> Vec<u8> {
    let mut object = Vec::new();
    while let [first, rest @ ..] = body {
        let id = rest.first().and_then(|digit| ids.get(usize::from(digit.wrapping_sub(b'0'))));
        body = match (first, id) {
            (b'#', Some(id)) => {
                object.extend(id.to_string().bytes());
                &rest[1..]
            }
            (b'@', Some(id)) => {
                object.extend(id.as_bytes());
                &rest[1..]
            }
            _ => {
                object.push(*first);
                rest
            }
        };
    }
    object
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    let (repository, mut ids) = (gix::init_bare(folder.path()).unwrap(), Vec::new());
    std::fs::write(folder.path().join("HEAD"), "ref: refs/heads/main\n").unwrap();
    for object in input.split(|&byte| byte == b'|').take(24) {
        let (kind, branch, body) = match object {
            [b'c', body @ ..] => (Kind::Commit, Some("main"), body),
            [b's', body @ ..] => (Kind::Commit, Some("side"), body),
            [b't', body @ ..] => (Kind::Tree, None, body),
            body => (Kind::Blob, None, body),
        };
        let id = repository.objects.write_buf(kind, &with_ids(body, &ids)).unwrap();
        if let Some(branch) = branch {
            let file = folder.path().join("refs/heads").join(branch);
            std::fs::write(file, format!("{id}\n")).unwrap();
        }
        ids.push(id);
    }
    let importer = Importer::new().all_branches(true).skip_bad(input.len().is_multiple_of(2));
    annals_fuzz::import_twice(&importer, || Source::path(folder.path()), |_| {});
});
