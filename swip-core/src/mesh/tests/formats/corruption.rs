//! Seeded damage to each sample.

use super::*;

const PLANE: [&str; 3] = ["medit", "tiff", "xdmf"];

/// The folder, the file that is damaged, and the one that is read.
fn victims(folders: &[&str]) -> Vec<(Folder, String, String)> {
    let mut victims = Vec::new();
    for samples in folders {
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
    for (folder, name, read) in victims(&PLANE) {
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
    for (folder, name, read) in victims(&PLANE) {
        let whole = folder.bytes(&name);
        for _ in 0..300 {
            folder.write(&name, damaged(&whole, &mut rng));
            match folder.read(&read) {
                Ok(mesh) => assert_sound(&mesh),
                Err(error) => assert!(error.to_string().contains(&read), "{error}"),
            }
        }
    }
}

/// With a few bytes changed, added or lost.
fn damaged(whole: &[u8], rng: &mut fastrand::Rng) -> Vec<u8> {
    // Most of a small HDF5 file is padding.
    let places: Vec<usize> = (0..whole.len())
        .filter(|&i| whole[i.saturating_sub(8)..=i].iter().any(|&byte| byte != 0))
        .collect();
    let mut bytes = whole.to_vec();
    for _ in 0..rng.usize(1..4) {
        let place = places[rng.usize(..places.len())].min(bytes.len() - 1);
        let byte = [rng.u8(..), rng.u8(b'-'..=b'9'), 0, 255][rng.usize(..4)];
        match rng.u8(..8) {
            0 => bytes.insert(place, byte),
            1 => _ = bytes.remove(place),
            _ => bytes[place] = byte,
        }
    }
    bytes
}

fn read_solid(folder: &Folder, name: &str) -> Result<Mesh3, Error> {
    match name.contains(".nii") || name.ends_with(".tif") {
        true => Mesh3::read_labels(folder.path(name)),
        false => Mesh3::read(folder.path(name)),
    }
}

#[test]
fn a_file_of_volumes_cut_anywhere_is_refused_or_gives_the_same_cells() {
    let cells = |mesh: &Mesh3| Vec::from_iter(mesh.cells().map(|cell| cell.centroid()));
    for (folder, name, read) in victims(&["solid", "volume"]) {
        let (bytes, whole) = (folder.bytes(&name), read_solid(&folder, &read));
        for length in (0..bytes.len()).rev().step_by(1 + bytes.len() / 100) {
            folder.write(&name, &bytes[..length]);
            if let Ok(mesh) = read_solid(&folder, &read) {
                let whole = whole.as_ref().unwrap();
                assert_eq!(cells(&mesh), cells(whole), "{name} cut to {length} bytes");
            }
        }
    }
}

#[test]
fn a_corrupted_file_of_volumes_is_refused_or_gives_cells_with_a_volume() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (folder, name, read) in victims(&["saved", "solid", "volume"]) {
        let whole = folder.bytes(&name);
        for _ in 0..60 {
            folder.write(&name, damaged(&whole, &mut rng));
            match read_solid(&folder, &read) {
                Ok(mesh) => assert!(mesh.cells().all(|cell| cell.volume() > 0.0), "{name}"),
                Err(error) => assert!(error.to_string().contains(&read), "{error}"),
            }
        }
    }
}
