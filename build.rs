//! With the feature `petsc`, links PETSc and declares the functions that we call from its own headers.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "petsc")]
    if let Err(problem) = petsc::bind() {
        println!("cargo::error=the feature `petsc` {}", problem.replace('\n', " "));
    }
}

#[cfg(feature = "petsc")]
mod petsc {
    use std::path::PathBuf;

    const HEADER: &str = r#"
        #include <petscconf.h>
        #if defined(PETSC_USE_64BIT_INDICES)
        #error "this PETSc has 64-bit indices, and windward needs one with 32-bit indices"
        #elif defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
        #error "this PETSc has other scalars than real doubles, which windward needs"
        #endif
        #include <petscksp.h>
    "#;

    const FUNCTIONS: [&str; 6] = [
        "Petsc(InitializeNoArguments|Finalize|PushErrorHandler|Options(HasName|SetValue|ClearValue))",
        "Mat(Create|CreateVecs|Destroy|Residual|XAIJSetPreallocation|Assembly(Begin|End))",
        "MatSet(Sizes|Type|OptionsPrefix|FromOptions|Option|ValuesBlocked)",
        "Vec(Destroy|Duplicate|Norm|(Get|Restore)Array)",
        "KSP(Create|Destroy|Solve|GMRESSetRestart|Set(Type|Operators|OptionsPrefix|FromOptions|InitialGuessNonzero|Up|UpOnBlocks))",
        "KSPGet(Type|PC|Tolerances|IterationNumber|ConvergedReason)|PCGet(Type|FailedReason)",
    ];

    pub fn bind() -> Result<(), String> {
        let petsc = pkg_config::Config::new().atleast_version("3.18").probe("PETSc").map_err(|error| {
            format!("needs PETSc 3.18 or later (libpetsc-real-dev, or set PKG_CONFIG_PATH): {error}")
        })?;
        let mpi = build_probe_mpi::probe().map_err(|errors| format!("needs MPI (libopenmpi-dev): {errors:?}"))?;
        let includes = petsc.include_paths.iter().chain(&mpi.include_paths);
        let bindings = bindgen::builder()
            .header_contents("petsc_check.h", HEADER)
            .clang_args(includes.map(|folder| format!("-I{}", folder.display())))
            .allowlist_function(FUNCTIONS.join("|"))
            .allowlist_var("PETSC_COMM_WORLD")
            .prepend_enum_name(false)
            .generate_comments(false)
            .parse_callbacks(Box::new(bindgen::CargoCallbacks::new().rerun_on_header_files(false)))
            .generate()
            .map_err(|error| format!("cannot use the PETSc in {:?}: {error}", petsc.include_paths))?;
        let folder = PathBuf::from(std::env::var_os("OUT_DIR").expect("cargo sets it"));
        bindings.write_to_file(folder.join("petsc.rs")).map_err(|error| format!("cannot write its bindings: {error}"))
    }
}
