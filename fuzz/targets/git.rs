//! A repository of the input's objects, sound or not.
//!
//! Objects are separated by `|`, and start with a letter for their kind. Inside one, `#` or `@` and
//! a digit stand for the id of an earlier object, in hexadecimal or as bytes.

#![no_main]

use std::fs;
use std::path::Path;

use annals::import::Importer;
use gix::ObjectId;
use gix::objs::Kind;

/// As a zlib stream of one stored block.
fn write_object(objects: &Path, kind: Kind, body: &[u8]) -> ObjectId {
    let id = gix::objs::compute_hash(gix::hash::Kind::Sha1, kind, body).unwrap();
    let object = [format!("{kind} {}\0", body.len()).as_bytes(), body].concat();
    let (len, checksum) = (object.len() as u16, adler2::adler32_slice(&object).to_be_bytes());
    let stream = [&[0x78, 1, 1][..], &len.to_le_bytes(), &(!len).to_le_bytes(), &object, &checksum];
    let name = id.to_string();
    fs::create_dir_all(objects.join(&name[..2])).unwrap();
    fs::write(objects.join(&name[..2]).join(&name[2..]), stream.concat()).unwrap();
    id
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
    // By hand and uncompressed, as a library's `init` takes longer than the import.
    let (folder, mut ids) = (tempfile::tempdir().unwrap(), Vec::new());
    let objects = folder.path().join("objects");
    fs::create_dir_all(folder.path().join("refs/heads")).unwrap();
    fs::create_dir(&objects).unwrap();
    fs::write(folder.path().join("HEAD"), "ref: refs/heads/main\n").unwrap();
    for object in input.split(|&byte| byte == b'|').take(24) {
        let (kind, branch, body) = match object {
            [b'c', body @ ..] => (Kind::Commit, Some("main"), body),
            [b's', body @ ..] => (Kind::Commit, Some("side"), body),
            [b't', body @ ..] => (Kind::Tree, None, body),
            body => (Kind::Blob, None, body),
        };
        let id = write_object(&objects, kind, &with_ids(body, &ids));
        if let Some(branch) = branch {
            let file = folder.path().join("refs/heads").join(branch);
            fs::write(file, format!("{id}\n")).unwrap();
        }
        ids.push(id);
    }
    let importer = Importer::new().all_branches(true).skip_bad(input.len().is_multiple_of(2));
    annals_fuzz::import_paths(importer, folder.path(), |_, _| {});
});
