//! Finds out what is wrong with a file before a window opens, and says so in plain words.

use std::io::ErrorKind;
use std::path::Path;

use bevy::prelude::*;
use percent_encoding::percent_decode_str;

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
        let model = parse(&bytes).map_err(complain)?;
        for buffer in model.buffers() {
            check_buffer(&buffer, path).map_err(complain)?;
        }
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

fn parse(bytes: &[u8]) -> Result<gltf::Gltf, String> {
    if bytes.is_empty() {
        return Err("is truncated: it is empty".into());
    } else if bytes.starts_with(b"glTF") {
        check_binary_header(bytes)?;
    } else if !bytes.trim_ascii_start().starts_with(b"{") {
        return Err("is unsupported: it is neither a .glb nor a .gltf file".into());
    }
    match gltf::Gltf::from_slice(bytes) {
        Ok(model) => Ok(model),
        Err(gltf::Error::Deserialize(error)) if error.is_eof() => {
            Err(format!("is truncated: {error}"))
        }
        Err(error) => Err(format!("is unsupported or damaged: {error}")),
    }
}

/// Bevy's loader panics on a buffer that is shorter than the model says.
fn check_buffer(buffer: &gltf::Buffer, model: &Path) -> Result<(), String> {
    let gltf::buffer::Source::Uri(uri) = buffer.source() else {
        return Ok(());
    };
    if uri.starts_with("data:") {
        return Ok(());
    }
    let path = model.with_file_name(&*percent_decode_str(uri).decode_utf8_lossy());
    read(&path)
        .and_then(|bytes| check_length(&bytes, buffer.length()))
        .map_err(|problem| format!("needs {}, which {problem}", path.display()))
}

fn check_length(bytes: &[u8], expected: usize) -> Result<(), String> {
    match bytes.len() {
        found if found < expected => {
            Err(format!("is truncated: it has {found} of {expected} bytes"))
        }
        _ => Ok(()),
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
    } else {
        check_length(bytes, length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_bad_file_is_named() {
        let model = std::fs::read(crate::DEFAULT_MODEL).unwrap();
        assert!(parse(&model).is_ok());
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
            let complaint = parse(bytes).unwrap_err();
            assert!(complaint.contains(word), "{complaint:?} lacks {word:?}");
        }
        let complaint = ModelFile::check(Path::new("no such.glb")).unwrap_err();
        assert!(
            complaint.starts_with("no such.glb is missing"),
            "{complaint}"
        );
    }

    #[test]
    fn a_buffer_beside_the_model_is_checked() {
        let folder = std::env::temp_dir().join(format!("viewer é #{}", std::process::id()));
        std::fs::create_dir_all(&folder).unwrap();
        let (model, buffer) = (folder.join("蓮 #1.gltf"), folder.join("a b.bin"));
        let text = r#"{"asset": {"version": "2.0"},
            "buffers": [{"uri": "a%20b.bin", "byteLength": 4}]}"#;
        std::fs::write(&model, text).unwrap();
        assert!(
            ModelFile::check(&model)
                .unwrap_err()
                .contains("a b.bin, which is missing")
        );
        std::fs::write(&buffer, [0; 3]).unwrap();
        assert!(
            ModelFile::check(&model)
                .unwrap_err()
                .contains("3 of 4 bytes")
        );
        std::fs::write(&buffer, [0; 4]).unwrap();
        assert_eq!(ModelFile::check(&model).unwrap().name, "蓮 #1.gltf");
        std::fs::remove_dir_all(folder).unwrap();
    }
}
