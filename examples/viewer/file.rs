//! Finds out what is wrong with a file before a window opens, and says so in plain words.

use std::io::ErrorKind;
use std::path::Path;

use bevy::prelude::*;

/// A glTF file, as the asset server needs it named.
#[derive(Resource, Clone, Debug)]
pub struct ModelFile {
    /// An absolute path.
    pub folder: String,
    pub name: String,
}

impl ModelFile {
    pub fn check(path: &Path) -> Result<Self, String> {
        let complain = |problem: String| format!("{} {problem}", path.display());
        let bytes = read(path).map_err(complain)?;
        check_contents(&bytes).map_err(complain)?;
        Self::split(path).ok_or_else(|| complain("has a path that is not valid Unicode".into()))
    }

    fn split(path: &Path) -> Option<Self> {
        let path = std::path::absolute(path).ok()?;
        Some(Self {
            folder: path.parent()?.to_str()?.into(),
            name: path.file_name()?.to_str()?.into(),
        })
    }
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(path).map_err(|error| match error.kind() {
        ErrorKind::NotFound => "is missing: there is no such file".into(),
        ErrorKind::IsADirectory => "is a folder, not a .glb or .gltf file".into(),
        _ => format!("cannot be read: {error}"),
    })
}

fn check_contents(bytes: &[u8]) -> Result<(), String> {
    if bytes.is_empty() {
        return Err("is truncated: it is empty".into());
    } else if bytes.starts_with(b"glTF") {
        check_binary_header(bytes)?;
    } else if !bytes.trim_ascii_start().starts_with(b"{") {
        return Err("is unsupported: it is neither a .glb nor a .gltf file".into());
    }
    match gltf::Gltf::from_slice(bytes) {
        Ok(_) => Ok(()),
        Err(gltf::Error::Deserialize(error)) if error.is_eof() => {
            Err(format!("is truncated: {error}"))
        }
        Err(error) => Err(format!("is unsupported or damaged: {error}")),
    }
}

fn check_binary_header(bytes: &[u8]) -> Result<(), String> {
    const HEADER_BYTES: usize = 12;
    let &[_magic, version, length, ..] = bytes.as_chunks().0 else {
        return Err("is truncated: it ends inside its header".into());
    };
    let [version, length] = [version, length].map(|word| u32::from_le_bytes(word) as usize);
    if version != 2 {
        Err(format!("is unsupported: it is glTF {version}, not glTF 2"))
    } else if length < HEADER_BYTES {
        Err(format!(
            "is damaged: its header gives a length of {length} bytes"
        ))
    } else if bytes.len() < length {
        Err(format!(
            "is truncated: it has {} of {length} bytes",
            bytes.len()
        ))
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_bad_file_is_named() {
        let model = std::fs::read(crate::DEFAULT_MODEL).unwrap();
        assert_eq!(check_contents(&model), Ok(()));
        let compressed = br#"{"asset": {"version": "2.0"},
            "extensionsRequired": ["KHR_draco_mesh_compression"]}"#;
        let cases: [(&[u8], &str); 8] = [
            (b"", "truncated"),
            (&model[..7], "truncated"),
            (&model[..model.len() - 1], "truncated"),
            (&compressed[..20], "truncated"),
            (b"solid teapot", "unsupported"),
            (b"glTF\x01\0\0\0\x0c\0\0\0", "glTF 1"),
            (b"glTF\x02\0\0\0\x03\0\0\0", "damaged"),
            (compressed, "KHR_draco_mesh_compression"),
        ];
        for (bytes, word) in cases {
            let complaint = check_contents(bytes).unwrap_err();
            assert!(complaint.contains(word), "{complaint:?} lacks {word:?}");
        }
        let complaint = ModelFile::check(Path::new("no such.glb")).unwrap_err();
        assert!(
            complaint.starts_with("no such.glb is missing"),
            "{complaint}"
        );
    }
}
