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

/// Editors on Windows put a byte-order mark before UTF-8, which JSON does not allow.
pub fn without_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

fn parse(bytes: &[u8]) -> Result<gltf::Gltf, String> {
    let bytes = without_mark(bytes);
    if bytes.is_empty() {
        return Err("is truncated: it is empty".into());
    } else if bytes.starts_with(b"glTF") {
        check_binary_header(bytes)?;
    } else if let Some(encoding) = wide_encoding(bytes) {
        return Err(format!(
            "is encoded as {encoding}, which glTF does not allow: save it as UTF-8"
        ));
    } else if !bytes.trim_ascii_start().starts_with(b"{") {
        return Err("is unsupported: it is neither a .glb nor a .gltf file".into());
    } else if let Err(error) = str::from_utf8(bytes)
        && error.error_len().is_some()
    {
        let place = error.valid_up_to();
        return Err(format!(
            "is not UTF-8 at byte {place}, as glTF must be: save it as UTF-8"
        ));
    }
    // An extension that is not understood makes much else look missing.
    let unchecked = gltf::Gltf::from_slice_without_validation(bytes).map_err(explain)?;
    check_extensions(&unchecked.as_json().extensions_required)?;
    gltf::Gltf::from_slice(bytes).map_err(explain)
}

fn explain(error: gltf::Error) -> String {
    match error {
        gltf::Error::Deserialize(error) if error.is_eof() => format!("is truncated: {error}"),
        gltf::Error::Validation(ref faults)
            if let [(place, fault), others @ ..] = &faults[..]
                && !others.is_empty() =>
        {
            format!("is damaged: {place}: {fault}, and {} more", others.len())
        }
        _ => format!("is unsupported or damaged: {error}"),
    }
}

/// Known by its mark, or by the zeros around JSON's first character.
fn wide_encoding(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0xff, 0xfe, 0, 0, ..]
        | [0, 0, 0xfe, 0xff, ..]
        | [b'{', 0, 0, 0, ..]
        | [0, 0, 0, b'{', ..] => Some("UTF-32"),
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [b'{', 0, ..] | [0, b'{', ..] => Some("UTF-16"),
        _ => None,
    }
}

fn check_extensions(required: &[String]) -> Result<(), String> {
    const OF_GEOMETRY: [&str; 3] = [
        "KHR_draco_mesh_compression",
        "EXT_meshopt_compression",
        "KHR_mesh_quantization",
    ];
    let mut unknown: Vec<&str> = required.iter().map(String::as_str).collect();
    unknown.retain(|name| !gltf::json::extensions::ENABLED_EXTENSIONS.contains(name));
    if unknown.is_empty() {
        return Ok(());
    }
    let remedy = match unknown.iter().all(|name| OF_GEOMETRY.contains(name)) {
        true => "convert it with `npx @gltf-transform/cli dequantize IN.glb OUT.glb`",
        false => {
            "export it again with uncompressed meshes, PNG or JPEG textures and no required extensions"
        }
    };
    Err(format!(
        "needs {}, which Bevy cannot read: {remedy}",
        unknown.join(" and ")
    ))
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
        let cases: [(&[u8], &str); 9] = [
            (b"{\"name\": \"caf\xe9\"}", "not UTF-8 at byte 13"),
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
    fn a_compressed_model_gets_one_sentence_that_starts_with_the_cause() {
        let accessor = r#"{"componentType": 5126, "count": 3, "type": "VEC3"}"#;
        for extension in ["KHR_draco_mesh_compression", "EXT_meshopt_compression"] {
            let text = format!(
                r#"{{"asset": {{"version": "2.0"}}, "extensionsRequired": ["{extension}"], "accessors": [{}]}}"#,
                [accessor; 20].join(",")
            );
            assert_eq!(
                parse(text.as_bytes()).unwrap_err(),
                format!(
                    "needs {extension}, which Bevy cannot read: convert it with \
 `npx @gltf-transform/cli dequantize IN.glb OUT.glb`"
                )
            );
        }
    }

    #[test]
    fn a_byte_order_mark_is_skipped_and_a_wide_encoding_is_named() {
        let marked = "\u{feff}{\"asset\": {\"version\": \"2.0\"}}";
        assert!(parse(marked.as_bytes()).is_ok());
        for text in [marked, &marked[3..]] {
            for to_bytes in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(to_bytes).collect();
                assert!(
                    parse(&bytes)
                        .unwrap_err()
                        .starts_with("is encoded as UTF-16")
                );
            }
        }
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
