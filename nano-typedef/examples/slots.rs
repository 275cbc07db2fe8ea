//! Prints where each field of a deployment image lives. `deployment.bin` is this project's three v1 fixtures in a row.

use nano_typedef::rows::TypeDef;
use nano_typedef::{ImageSet, Place, split};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let file = match std::env::args_os().nth(1) {
        Some(path) => std::fs::read(path)?,
        None => include_bytes!("deployment.bin").to_vec(),
    };
    let set = ImageSet::new(split(&file).collect::<Result<Vec<_>, _>>()?);
    if set.images().is_empty() {
        return Err("the file holds no nanoFramework image".into());
    }
    for (position, image) in set.images().iter().enumerate() {
        for ty in image.rows::<TypeDef>() {
            for field in image.fields(&ty)? {
                let name = format!(
                    "{}::{}",
                    image.type_name(ty.index())?,
                    image.name(field.name)?
                );
                let place = match set.place(position, field.index()) {
                    Some(Ok(Place::Slot(slot))) => format!("slot {slot}"),
                    Some(Ok(Place::Static(index))) => format!("static {index}"),
                    Some(Err(why)) => format!("unknown: {why}"),
                    _ => "unknown".into(),
                };
                println!("{} {}", name.escape_debug(), place.escape_debug());
            }
        }
    }
    Ok(())
}
