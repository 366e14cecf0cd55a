//! The source's imports run one way, and no file imports in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A top-level module may import only from those before it.
const ARROW: &str = "error tensor machine random simd sums input config geometry record model field local solver \
                     exact store ranks job analysis plot cli bridge";

type Module = Vec<String>;
type Imports = BTreeMap<Module, BTreeSet<Module>>;

/// The code of each module below `folder`, without its tests and comments.
fn read_modules(folder: &Path, module: &Module, all: &mut BTreeMap<Module, String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let child = if name == "mod" { module.clone() } else { [&module[..], std::slice::from_ref(&name)].concat() };
        if ["tests", "testing", "fixtures", "lib", "main"].contains(&name.as_str()) {
            continue;
        }
        if path.is_dir() {
            read_modules(&path, &child, all);
            continue;
        }
        let text = std::fs::read_to_string(&path).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        all.insert(child, code.lines().map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join(" "));
    }
}

/// Reads one path such as `a::{b, c::d}` from the start of `text`, and adds each of its branches.
fn read_paths(text: &mut &str, mut path: Module, paths: &mut Vec<Module>) {
    loop {
        *text = text.trim_start();
        if let Some(inside) = text.strip_prefix('{') {
            *text = inside;
            while !text.trim_start().starts_with('}') {
                read_paths(text, path.clone(), paths);
                *text = text[text.find([',', '}']).unwrap()..].trim_start_matches(',');
            }
            *text = &text.trim_start()[1..];
            return;
        }
        let (word, rest) = text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()));
        match word {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            _ => path.push(word.into()),
        }
        *text = rest.trim_start_matches("::");
        if !rest.starts_with("::") {
            return paths.push(path);
        }
    }
}

fn imports(modules: &BTreeMap<Module, String>) -> Imports {
    let of_module = |(module, code): (&Module, &String)| {
        let children = modules.keys().filter(|other| other.len() == module.len() + 1 && other.starts_with(module));
        let mut starts = vec!["crate".to_string(), "super".into(), "self".into()];
        starts.extend(children.map(|child| child[module.len()].clone()));
        let mut paths = Vec::new();
        for start in starts {
            for (at, _) in code.match_indices(&format!("{start}::")) {
                if !code[..at].ends_with(|c: char| c.is_alphanumeric() || c == '_' || c == ':') {
                    read_paths(&mut &code[at..], module.clone(), &mut paths);
                }
            }
        }
        let file_of =
            |path: Module| (1..=path.len()).rev().map(|n| path[..n].to_vec()).find(|p| modules.contains_key(p));
        (module.clone(), paths.into_iter().filter_map(file_of).filter(|other| other != module).collect())
    };
    modules.iter().map(of_module).collect()
}

fn of_the_source() -> Imports {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &Vec::new(), &mut modules);
    imports(&modules)
}

/// The modules that import themselves, through any others.
fn in_circles(imports: &Imports) -> Vec<String> {
    let returns = |start: &&Module| {
        let (mut seen, mut waiting) = (BTreeSet::new(), Vec::from_iter(&imports[*start]));
        while let Some(next) = waiting.pop() {
            if seen.insert(next) {
                waiting.extend(&imports[next]);
            }
        }
        seen.contains(start)
    };
    imports.keys().filter(returns).map(|module| module.join("::")).collect()
}

#[test]
fn no_file_imports_in_a_circle() {
    let module = |name: &str| name.split('/').map(String::from).collect::<Module>();
    let example = [("a", "use self::b::B;"), ("a/b", "use super::{c::{C}, A};"), ("a/c", "")];
    let example = example.map(|(name, code)| (module(name), code.to_string()));
    assert_eq!(in_circles(&imports(&example.into())), ["a", "a::b"]);
    assert_eq!(in_circles(&of_the_source()), [""; 0]);
}

#[test]
fn imports_follow_the_arrow() {
    let place =
        |module: &Module| ARROW.split(' ').position(|name| name == module[0]).expect("the module is on the arrow");
    let imports = of_the_source();
    let all = imports.iter().flat_map(|(module, used)| used.iter().map(move |used| (module, used)));
    let backwards = Vec::from_iter(all.filter(|(module, used)| place(used) > place(module)));
    assert!(backwards.is_empty() && imports.len() > 100, "{backwards:?}");
}
