//! Meshes, fields and readers that the tests share.

use std::collections::HashMap;
use std::fmt::Debug;
use std::fs;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use windward::prelude::*;

pub const AWKWARD: &str = r#"a<b & "c" > é"#;

/// An empty folder under `target/tmp`, whose files outlive the test.
pub fn kept_folder(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    folder
}

#[track_caller]
pub fn assert_fails<T: Debug>(result: Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

pub fn random_field<const D: usize, U: Unknown>(space: &Space<D, U>) -> Field<D, U::Over<f64>> {
    let mut random = fastrand::Rng::with_seed(1);
    space.field((0..space.size()).map(|_| random.f64() - 0.5).collect()).unwrap()
}

/// The same mesh with its cells, and the vertices of each, in random order.
pub fn shuffled<const D: usize, const N: usize>(mesh: Mesh<D>) -> Mesh<D> {
    let mut random = fastrand::Rng::with_seed(2);
    let mut cells: Vec<[usize; N]> =
        mesh.cells().map(|cell| Vec::from_iter(cell.vertices()).try_into().unwrap()).collect();
    cells.iter_mut().for_each(|cell| random.shuffle(cell));
    random.shuffle(&mut cells);
    Mesh::new(mesh.vertices(), cells).unwrap()
}

/// The image of a mesh under a map, in second-order cells.
pub fn curved<const D: usize>(mesh: &Mesh<D>, map: impl Fn(Point<D>) -> [f64; D]) -> Mesh<D> {
    const NODES_2D: &[[usize; 2]] = &[[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [2, 0]];
    const NODES_3D: &[[usize; 2]] = &[[0, 0], [1, 1], [2, 2], [3, 3], [0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]];
    let (kind, local_nodes) = if D == 2 { (9, NODES_2D) } else { (11, NODES_3D) };
    let (mut tags, mut nodes, mut elements) = (HashMap::new(), String::new(), String::new());
    for cell in mesh.cells() {
        let (vertices, points) = (Vec::from_iter(cell.vertices()), Vec::from_iter(cell.points()));
        elements += &format!("{} {kind} 2 0 1", cell.index() + 1);
        for &[i, j] in local_nodes {
            let next = tags.len() + 1;
            let tag = tags.entry([vertices[i].min(vertices[j]), vertices[i].max(vertices[j])]).or_insert_with(|| {
                let x = map(points[i].lerp(&points[j], 0.5));
                nodes += &format!("{next} {} {} {}\n", x[0], x[1], x.get(2).unwrap_or(&0.0));
                next
            });
            elements += &format!(" {tag}");
        }
        elements += "\n";
    }
    let (folder, counts) = (tempfile::tempdir().unwrap(), [tags.len(), mesh.cell_count()]);
    let text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n{nodes}$EndNodes\n$Elements\n{}\n{elements}$EndElements\n",
        counts[0], counts[1]
    );
    fs::write(folder.path().join("curved.msh"), text).unwrap();
    Mesh::read(folder.path().join("curved.msh")).unwrap()
}

/// A quarter of the ring between the radii 1 and 2.
pub fn ring(n: usize) -> Mesh<2> {
    let angle = |x: Point<2>| std::f64::consts::FRAC_PI_2 * x.y;
    curved(&Mesh::unit_square(n).unwrap(), |x| [(1.0 + x.x) * angle(x).cos(), (1.0 + x.x) * angle(x).sin()])
}

/// The arrays of a VTU file, by section and name, such as "PointData/u".
pub fn read_vtu(path: &Path) -> HashMap<String, Vec<f64>> {
    let text = fs::read_to_string(path).unwrap();
    let document = roxmltree::Document::parse(&text).unwrap();
    let read = |array: roxmltree::Node| {
        let bytes = STANDARD.decode(array.text().unwrap()).unwrap();
        let (length, data) = bytes.split_first_chunk().unwrap();
        assert_eq!(u64::from_ne_bytes(*length), data.len() as u64);
        let numbers = match array.attribute("type").unwrap() {
            "Float64" => data.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect(),
            "Int32" => data.as_chunks().0.iter().map(|&bytes| i32::from_ne_bytes(bytes).into()).collect(),
            "UInt8" => data.iter().map(|&byte| byte.into()).collect(),
            other => panic!("unexpected type {other}"),
        };
        (format!("{}/{}", array.parent().unwrap().tag_name().name(), array.attribute("Name").unwrap()), numbers)
    };
    document.descendants().filter(|node| node.has_tag_name("DataArray")).map(read).collect()
}

/// The texts of an SVG file, which must be well formed, with exponents after a `^`.
pub fn texts(svg: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    for attribute in document.descendants().flat_map(|node| node.attributes()).filter(|a| a.name() != "href") {
        assert!(!attribute.value().contains("NaN") && !attribute.value().contains("inf"), "{attribute:?}");
    }
    let text = |node: roxmltree::Node| node.children().filter_map(|part| part.text()).collect::<Vec<_>>().join("^");
    document.descendants().filter(|node| node.has_tag_name("text")).map(text).collect()
}

#[track_caller]
pub fn assert_shows(svg: &str, expected: &[&str]) {
    let texts = texts(svg);
    assert!(expected.iter().all(|text| texts.contains(&text.to_string())), "{texts:?}");
}

pub fn svg(panel: impl Into<windward::io::Panel>) -> Result<String> {
    windward::io::Figure::row([panel]).to_svg()
}

/// The first image of an SVG file.
pub struct Image {
    shape: [usize; 2],
    indices: Vec<u8>,
}

impl Image {
    pub fn of(svg: &str) -> Self {
        let data = svg.split("base64,").nth(1).unwrap().split('"').next().unwrap();
        let mut reader = png::Decoder::new(std::io::Cursor::new(STANDARD.decode(data).unwrap())).read_info().unwrap();
        let mut indices = vec![0; reader.output_buffer_size().unwrap()];
        let frame = reader.next_frame(&mut indices).unwrap();
        Self { shape: [frame.width as usize, frame.height as usize], indices }
    }

    /// Each pixel's centre, in fractions of the frame from its lower left, and its place on the colour bar.
    ///
    /// The place is `None` where the pixel is clear, and NaN where it is grey.
    pub fn pixels(&self) -> impl Iterator<Item = ([f64; 2], Option<f64>)> {
        let ([width, height], top) = (self.shape, f64::from(*self.indices.iter().max().unwrap()) - 2.0);
        self.indices.iter().enumerate().map(move |(k, &index)| {
            let centre = [((k % width) as f64 + 0.5) / width as f64, 1.0 - ((k / width) as f64 + 0.5) / height as f64];
            (centre, (index > 0).then(|| if index == 1 { f64::NAN } else { (f64::from(index) - 2.0) / top }))
        })
    }
}
