//! A repository of the input's objects, sound or not.
//!
//! Objects are separated by `|`, and start with a letter for their kind. Inside one, `#` or `@` and
//! a digit stand for the id of an earlier object, in hexadecimal or as bytes.

#![no_main]

use std::collections::BTreeMap;
use std::fs;
use std::sync::LazyLock;

use annals::import::Importer;
use gix::ObjectId;
use gix::objs::Kind;
use tempfile::TempDir;

/// One repository serves all inputs, as making its folders takes longer than an import.
static REPOSITORY: LazyLock<TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    let objects = (0..=u8::MAX).map(|first| format!("objects/{first:02x}"));
    for inner in objects.chain(["refs/heads".into()]) {
        fs::create_dir_all(folder.path().join(inner)).unwrap();
    }
    fs::write(folder.path().join("HEAD"), "ref: refs/heads/main\n").unwrap();
    folder
});

/// Its id, and its file: a zlib stream of one stored block.
fn loose_object(kind: Kind, body: &[u8]) -> (ObjectId, Vec<u8>) {
    let id = gix::objs::compute_hash(gix::hash::Kind::Sha1, kind, body).unwrap();
    let object = [format!("{kind} {}\0", body.len()).as_bytes(), body].concat();
    let (len, checksum) = (object.len() as u16, adler2::adler32_slice(&object).to_be_bytes());
    let stream = [&[0x78, 1, 1][..], &len.to_le_bytes(), &(!len).to_le_bytes(), &object, &checksum];
    (id, stream.concat())
}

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
    let (folder, mut ids, mut files) = (REPOSITORY.path(), Vec::new(), BTreeMap::new());
    for object in input.split(|&byte| byte == b'|').take(24) {
        let (kind, branch, body) = match object {
            [b'c', body @ ..] => (Kind::Commit, Some("main"), body),
            [b's', body @ ..] => (Kind::Commit, Some("side"), body),
            [b't', body @ ..] => (Kind::Tree, None, body),
            body => (Kind::Blob, None, body),
        };
        let (id, bytes) = loose_object(kind, &with_ids(body, &ids));
        let name = id.to_string();
        files.insert(format!("objects/{}/{}", &name[..2], &name[2..]), bytes);
        files.extend(branch.map(|it| (format!("refs/heads/{it}"), format!("{id}\n").into_bytes())));
        ids.push(id);
    }
    files.iter().for_each(|(name, bytes)| fs::write(folder.join(name), bytes).unwrap());
    let importer = Importer::new().all_branches(true).skip_bad(input.len().is_multiple_of(2));
    annals_fuzz::import_paths(importer, (folder, input), |_, _| {});
    files.keys().for_each(|name| fs::remove_file(folder.join(name)).unwrap());
});
