use super::*;

fn read(name: &str) -> Result<Mesh, Error> {
    Mesh::read_labels(sample(&format!("tiff/{name}.tif")), 1.0)
}

/// The labels row by row from the top, with 0 outside the mesh.
fn labels(mesh: &Mesh, [width, height]: [usize; 2]) -> Vec<i32> {
    let centres = (0..width * height).map(|i| [i % width, height - 1 - i / width]);
    let cells = centres.map(|pixel| mesh.locate(pixel.map(|x| x as f64 + 0.5)));
    cells
        .map(|cell| cell.map_or(0, |cell| cell.region()))
        .collect()
}

#[test]
fn every_way_to_store_an_image_gives_its_labels() {
    let grey = [
        "big_int64",
        "deflate_predictor_big_endian",
        "float_predictor",
        "imagej",
        "inverted",
        "lzw",
        "packbits",
        "thumbnail",
        "turned",
    ];
    let kinds = [
        (&grey[..], [1, 2]),
        (
            &["colour_alpha", "colour_palette", "colour_planes"],
            [0xFF0000, 0x0080FF],
        ),
        (&["mask"], [1, 1]),
    ];
    for (names, [a, b]) in kinds {
        for name in names {
            let mesh = read(name).unwrap();
            assert_eq!(mesh.cell_count(), 5, "{name}");
            assert_eq!(labels(&mesh, [3, 2]), [0, a, a, b, b, a], "{name}");
        }
    }
    assert_eq!(read("L").unwrap().cell_count(), 40);
}

#[test]
fn tiles_that_reach_over_the_edges_are_cut_there() {
    let pixels = (0..20).flat_map(|y| (0..35).map(move |x| (x * x + 3 * y) % 7 - 2));
    assert_eq!(
        labels(&read("tiles").unwrap(), [35, 20]),
        Vec::from_iter(pixels)
    );
}

/// A twin of a sample in which a tag has another value.
fn with_tag(name: &str, tag: u16, value: u16) -> Result<Mesh, Error> {
    let folder = Folder::copy_of("tiff");
    let mut bytes = folder.bytes(name);
    let [low, high] = tag.to_le_bytes();
    let is_entry =
        |entry: &[u8]| matches!(*entry, [a, b, 3 | 4, 0, 1, 0, 0, 0] if [a, b] == [low, high]);
    let entry = bytes.windows(8).position(is_entry).unwrap();
    bytes[entry + 8..][..2].copy_from_slice(&value.to_le_bytes());
    folder.write(name, bytes);
    folder.read(name)
}

#[test]
fn each_orientation_shows_as_the_standard_says() {
    // The stored rows are `1 1`, `1 2` and `0 2`.
    let shown = [
        [1, 1, 1, 2, 0, 2],
        [1, 1, 2, 1, 2, 0],
        [2, 0, 2, 1, 1, 1],
        [0, 2, 1, 2, 1, 1],
        [1, 1, 0, 1, 2, 2],
        [0, 1, 1, 2, 2, 1],
        [2, 2, 1, 0, 1, 1],
        [1, 2, 2, 1, 1, 0],
    ];
    for (orientation, expected) in (1..).zip(shown) {
        let mesh = with_tag("turned.tif", 274, orientation).unwrap();
        let size = if orientation < 5 { [2, 3] } else { [3, 2] };
        assert_eq!(labels(&mesh, size), expected, "{orientation}");
    }
}

#[test]
fn the_background_can_be_chosen() {
    let options = ReadOptions::default().background(Some(1));
    let mesh = Mesh::read_labels_with(sample("tiff/lzw.tif"), 1.0, options).unwrap();
    assert!(mesh.cells().map(|cell| cell.region()).eq([2, 2, 0]));
}

#[test]
fn colours_of_16_bits_are_refused_where_labels_would_merge_them() {
    let folder = Folder::copy_of("tiff");
    let read = |pixels: &str| {
        folder.write("deep.ppm", format!("P3 2 1 65535 {pixels}"));
        Mesh::read_labels(folder.path("deep.ppm"), 1.0)
    };
    let regions = |pixels| labels(&read(pixels).unwrap(), [2, 1]);
    assert_eq!(regions("65535 0 0 0 32768 0"), [0xFF0000, 0x008000]);
    assert_eq!(regions("1 1 1 2 2 2"), [1, 2]);
    assert_refused(read("256 0 0 257 0 0"), "levels 256 and 257");
    assert_refused(read("65535 0 0 1 0 0"), "levels 0 and 1");
}

#[test]
fn what_is_no_single_image_of_labels_is_refused() {
    assert_refused(read("stack"), "holds 2 images");
    assert_refused(read("fractions"), "row 0 and column 1 is 0.5");
    assert_refused(read("jpeg"), "JPEG");
    assert_refused(with_tag("lzw.tif", 259, 50000), "compression 50000");
    assert_refused(with_tag("lzw.tif", 256, 4), "damaged or too few");
    assert_refused(with_tag("lzw.tif", 262, 5), "colour model 5");
    assert_refused(Mesh::read(sample("tiff/lzw.tif")), "read_labels");
}

#[test]
fn what_would_unpack_past_the_limit_is_refused_at_once() {
    let folder = Folder::copy_of("tiff");
    for (tags, reason) in [
        ([0, 1], "pixels; there must be"),
        ([66, 67], "the tiles cover"),
    ] {
        let mut bytes = folder.bytes("tiles.tif");
        for tag in tags {
            let entry = bytes.windows(6).position(|it| it == [tag, 1, 4, 0, 1, 0]);
            bytes[entry.unwrap() + 10] = 1;
        }
        folder.write("huge.tif", bytes);
        assert_refused(folder.read("huge.tif"), reason);
    }
}
