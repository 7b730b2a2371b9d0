# Errors, warnings and messages. Text is a cli template, filled from the caller.

# A combination of options that is refused names its row of `refusals`.
stop_input <-
  function(arg, cause, advice = NULL, env = parent.frame(), refusal = NULL, parent = NULL) {
  stopifnot(refusal %in% refusals$id)
  cli::cli_abort(
    c(paste0("`", arg, "` ", cause), i = advice),
    class = "ppgof_error", argument = arg, refusal = refusal, call = NULL, parent = parent,
    .envir = env
  )
}

warn_user <- function(text, advice = NULL, env = parent.frame(), class = NULL, ...) {
  cli::cli_warn(c(text, i = advice), ..., class = c(class, "ppgof_warning"), .envir = env)
}

tell_user <- function(text, env = parent.frame()) {
  cli::cli_inform(text, class = "ppgof_message", .envir = env)
}

# Runs the user's code or another package's, and blames a failure on `arg`.
blaming <- function(arg, cause, code) {
  tryCatch(code, error = function(e) {
    if (inherits(e, "ppgof_error")) stop(e)
    stop_input(arg, paste0(cause, ": {conditionMessage(e)}"))
  })
}

# The suggested packages of which DESCRIPTION asks a least version.
least_versions <- c(sf = "1.0-9", spatstat.linnet = "3.0-6", stars = "0.6-0", terra = "1.7-3")

need_package <- function(package, arg, reason = NULL) {
  advice <- "Run `install.packages(\"{package}\")`."
  if (!requireNamespace(package, quietly = TRUE)) {
    stop_input(arg, "needs the package {paste(c(package, reason), collapse = ' ')}.", advice)
  }
  least <- least_versions[package]
  if (!is.na(least) && utils::compareVersion(getNamespaceVersion(package), least) < 0) {
    stop_input(arg, "needs the package {package} in version {least} or later.", advice)
  }
}

# The package that reads each class. An object can come from a file, without its package.
class_packages <- c(
  sf = "sf", sfc = "sf", sfg = "sf", bbox = "sf", stars = "stars", SpatRaster = "terra",
  SpatVector = "terra", SpatExtent = "terra", PackedSpatRaster = "terra",
  PackedSpatVector = "terra", Raster = "raster", Extent = "raster", Spatial = "sp"
)

need_package_of <- function(x, arg) {
  packages <- if (isS4(x)) attr(class(x), "package") else class_packages[oldClass(x)]
  for (package in intersect(packages, class_packages)) need_package(package, arg)
}

# Fills a cli template as plain text, with no quotes, colours or line breaks.
sentence <- function(template, env = parent.frame()) {
  old <- options(cli.num_colors = 1, cli.width = Inf)
  on.exit(options(old))
  cli::format_inline(template, .envir = env)
}
