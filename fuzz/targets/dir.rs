//! A folder with a file for each line of the input, which is `path=text`.

#![no_main]

use std::collections::BTreeMap;
use std::fs;
use std::path::{Component, Path};

use annals::Snapshot;
use annals::import::{Format, Importer};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (folder, mut written) = (tempfile::tempdir().unwrap(), BTreeMap::new());
    for line in input.split(|&byte| byte == b'\n') {
        let mut parts = line.splitn(2, |&byte| byte == b'=');
        let name = String::from_utf8_lossy(parts.next().unwrap_or_default());
        let is_plain = |part| matches!(part, Component::Normal(name) if name != ".git");
        let Some(parent) = Path::new(&*name).parent() else { continue };
        let (path, text) = (folder.path().join(&*name), parts.next().unwrap_or_default());
        if Path::new(&*name).components().all(is_plain)
            && fs::create_dir_all(folder.path().join(parent)).is_ok()
            && fs::write(&path, text).is_ok()
        {
            let parts = name.split('/').filter(|part| !matches!(*part, "" | "."));
            written.insert(parts.collect::<Vec<_>>().join("/"), text);
        }
    }
    let importer = Importer::new().format(Format::Dir);
    let check = |snapshot: &Snapshot, prefix: &str| {
        for (key, &text) in &written {
            assert_eq!(
                snapshot.get(format!("{prefix}{key}")).unwrap().as_deref(),
                Some(text),
                "{key}"
            );
        }
    };
    annals_fuzz::import_paths(importer, (folder.path(), input), check);
});
