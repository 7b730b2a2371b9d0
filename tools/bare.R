# Uses ppgof as a new user would: in a library with only what DESCRIPTION imports and the README
# installs. It runs the README's example and those of the help pages, shows every result, and checks
# that a missing package gives an error of ours. Usage: Rscript bare.R TOP_OF_CHECKOUT
top <- normalizePath(commandArgs(TRUE))
setwd(tempdir())

readme <- grep("^install.packages[(]c[(]", readLines(file.path(top, "README.md")), value = TRUE)
named <- c("ppgof", eval(str2lang(readme[1])[[2]]))
installed <- utils::installed.packages()
installed <- installed[!duplicated(rownames(installed)), ]
needs <- function(packages) {
  unlist(tools::package_dependencies(packages, installed, c("Depends", "Imports"), TRUE))
}
with_r <- rownames(installed)[installed[, "Priority"] %in% c("base", "recommended")]
unnamed <- setdiff(needs("ppgof"), c(named, needs(named[-1]), with_r))
if (length(unnamed) > 0) stop("The README does not install ", toString(unnamed))

elsewhere <- .libPaths()
dir.create("library")
add_packages <- function(packages) {
  packages <- setdiff(c(packages, needs(packages)), c(dir("library"), dir(.Library)))
  stopifnot(file.symlink(find.package(packages, elsewhere), "library"))
}
add_packages(named)
.libPaths("library", include.site = FALSE)
stopifnot(system.file(package = "testthat") == "")

source(file.path(top, "tools", "readme.R"))
run_readme(file.path(top, "README.md"), "example.png")

# Whatever a result has a method for, but for those that need more arguments.
show <- function(result) {
  for (generic in c("print", "plot", "summary", "as.data.frame")) {
    methods <- paste(generic, class(result), sep = ".")
    if (any(methods %in% names(asNamespace("ppgof")))) print(do.call(generic, list(result)))
  }
}
grDevices::pdf(NULL)
for (page in tools::Rd_db("ppgof")) {
  unlink("example.R")
  tools::Rd2ex(page, "example.R")
  variables <- new.env()
  for (line in if (file.exists("example.R")) parse("example.R")) show(eval(line, variables))
}

expect_missing <- function(package, code) {
  error <- tryCatch(code, error = identity)
  if (!inherits(error, "ppgof_error") || !grepl(paste("package", package), error$message)) {
    stop("No error of ours names ", package, " for ", deparse(substitute(code)))
  }
}
# Objects of other packages reach a user without them through readRDS().
classes <- c(
  sf = "sf", sfc = "sf", bbox = "sf", stars = "stars", SpatRaster = "terra", SpatVector = "terra",
  PackedSpatRaster = "terra", PackedSpatVector = "terra", Raster = "raster", Spatial = "sp"
)
for (class in names(classes)) {
  foreign <- structure(list(), class = class)
  expect_missing(classes[[class]], gof_covariate(foreign, "x"))
  expect_missing(classes[[class]], gof_covariate(bei, foreign))
  expect_missing(classes[[class]], gof_covariate(bei, list("x", foreign)))
  expect_missing(classes[[class]], gof_covariate(bei, "x", window = foreign))
  expect_missing(classes[[class]], gof_covariate(bei, "x", baseline = foreign))
  expect_missing(classes[[class]], gof_covariate(bei, "x", weight = foreign))
}
expect_missing("terra", predict(intensity_covariate(bei, "x"), as = "terra"))
expect_missing("sf", explain_pattern(data.frame(lon = 1:9, lat = 9:1), "x"))
expect_missing("sf", gof_covariate(as_pattern(bei), "x", crs = 4326))

add_packages("terra")
expect_missing("sf", as_covariate(terra::vect("LINESTRING (0 0, 10 0)")))
expect_missing("sf", as_covariate(terra::vect("POINT (0 0)")))
