//! Seeded damage to each sample.

use super::*;

/// The folder, the file that is damaged, and the one that is read.
fn victims() -> Vec<(Folder, String, String)> {
    let mut victims = Vec::new();
    for samples in ["medit", "tiff", "xdmf"] {
        for entry in std::fs::read_dir(sample(samples)).unwrap().flatten() {
            let name = entry.file_name().into_string().unwrap();
            let read = name.replace(".h5", ".xdmf");
            victims.push((Folder::copy_of(samples), name, read));
        }
    }
    victims.sort_by(|a, b| a.1.cmp(&b.1));
    victims
}

/// Medit needs no `End`, so a cut just before a keyword leaves a valid file.
#[test]
fn a_file_cut_anywhere_is_refused_or_gives_the_same_mesh() {
    for (folder, name, read) in victims() {
        let (bytes, whole) = (folder.bytes(&name), folder.read(&read));
        for length in (0..bytes.len()).rev().step_by(1 + bytes.len() / 300) {
            let next = bytes[length..].trim_ascii_start().first();
            if name.ends_with(".mesh") && next.is_some_and(u8::is_ascii_uppercase) {
                continue;
            }
            folder.write(&name, &bytes[..length]);
            if let Ok(mesh) = folder.read(&read) {
                let whole = whole.as_ref().unwrap();
                assert!(identical(&mesh, whole), "{name} cut to {length} bytes");
                assert!(mesh.boundary_names().eq(whole.boundary_names()), "{name}");
            }
        }
    }
}

#[test]
fn a_corrupted_file_is_refused_or_gives_a_sound_mesh() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (folder, name, read) in victims() {
        let whole = folder.bytes(&name);
        // Most of a small HDF5 file is padding.
        let places: Vec<usize> = (0..whole.len())
            .filter(|&i| whole[i.saturating_sub(8)..=i].iter().any(|&byte| byte != 0))
            .collect();
        for _ in 0..300 {
            let mut bytes = whole.clone();
            for _ in 0..rng.usize(1..4) {
                let place = places[rng.usize(..places.len())].min(bytes.len() - 1);
                let byte = [rng.u8(..), rng.u8(b'-'..=b'9'), 0, 255][rng.usize(..4)];
                match rng.u8(..8) {
                    0 => bytes.insert(place, byte),
                    1 => _ = bytes.remove(place),
                    _ => bytes[place] = byte,
                }
            }
            folder.write(&name, bytes);
            match folder.read(&read) {
                Ok(mesh) => assert_sound(&mesh),
                Err(error) => assert!(error.to_string().contains(&read), "{error}"),
            }
        }
    }
}
