# The toy data in metres of a projected system, as each package holds them. The
# conversions are written from coordinates, so that they share nothing with the package's.
utm <- "EPSG:32630"

in_metres <- function(x) {
  x <- shift(rescale(x, 1e-3), c(4e5, 44e5))
  unitname(x) <- c("metre", "metres")
  x
}

survey <- remember(function() lapply(toy(), in_metres))

as_sf <- function(X) sf::st_as_sf(as.data.frame(X), coords = c("x", "y"), crs = utm)

as_terra <- function(Z) {
  cells <- as.data.frame(Z)
  raster <- terra::rast(
    terra::ext(c(Z$xrange, Z$yrange)),
    nrows = Z$dim[1], ncols = Z$dim[2], crs = utm, names = "Z"
  )
  values <- rep(NA, terra::ncell(raster))
  values[terra::cellFromXY(raster, cbind(cells$x, cells$y))] <- unclass(cells$value)
  raster <- terra::setValues(raster, values)
  if (Z$type == "factor") levels(raster) <- data.frame(id = seq_along(levels(Z)), Z = levels(Z))
  raster
}

as_stars <- function(Z) sf::st_set_crs(stars::st_as_stars(as.data.frame(Z)), utm)

as_raster <- function(Z) raster::rasterFromXYZ(as.data.frame(Z))

as_polygon <- function(window) {
  ring <- function(p) cbind(c(p$x, p$x[1]), c(p$y, p$y[1]))
  sf::st_sfc(sf::st_polygon(lapply(as.polygonal(window)$bdry, ring)), crs = utm)
}

skip_without_gis <- function() {
  for (name in c("sf", "terra", "stars", "raster")) skip_if_not_installed(name)
}

# Every function that takes events and a covariate, as one that gives some numbers.
users <- local({
  test <- function(result) unname(c(result$statistic, result$p.value))
  list(
    gof_covariate = function(X, Z, ...) test(gof_covariate(X, Z, nsim = 19, ...)),
    compare_covariates = function(X, Z, ...) test(compare_covariates(X, Z, "y", nsim = 19, ...)),
    compare_patterns = function(X, Z, ...) {
      test(compare_patterns(X, survey()$X[survey()$X$x < 425000], covariate = Z, nsim = 19, ...))
    },
    intensity_covariate = function(X, Z, ...) summary(predict(intensity_covariate(X, Z, ...)))$max,
    bw_covariate = function(X, Z, ...) c(bw_covariate(X, Z, ...))
  )
})

# And every function that takes events alone.
pattern_users <- list(
  as_pattern = function(X, ...) colMeans(coords(as_pattern(X, ...))),
  bw_spatial = function(X, ...) bw_spatial(X, ...),
  intensity_spatial = function(X, ...) intensity_spatial(X, ...)$v,
  intensity_spacetime = function(X, ...) {
    times <- sin(seq_len(if (is.ppp(X)) X$n else nrow(X)))
    predict(intensity_spacetime(X, times, "x", trange = c(-1, 1), bwtime = 0.3, ...), 0)$v
  },
  pair_correlation = function(X, ...) pair_correlation(X, ...)$trans[-1],
  product_density = function(X, ...) product_density(X, ...)$v,
  gof_pcf = function(X, ...) {
    gof_pcf(X, method = "montecarlo", nsim = 9, ...)[c("statistic", "p.value")]
  },
  gof_product_density = function(X, ...) {
    gof_product_density(X, method = "montecarlo", nsim = 1, ...)$statistic
  }
)

# Calls every function on `given` and on `clean`, each a list of X, Z and more
# arguments, and expects the same numbers. `warns` is what each must say of `given`.
expect_like <- function(given, clean, warns = NULL, tolerance = 1e-6, only = NULL) {
  functions <- c(users, if (identical(given$Z, clean$Z)) pattern_users)
  for (name in only %||% names(functions)) {
    run <- function(arguments) {
      seeded(do.call(functions[[name]], if (name %in% names(users)) arguments else arguments[-2]))
    }
    said <- character()
    actual <- withCallingHandlers(suppressMessages(run(given)), ppgof_warning = function(w) {
      said <<- c(said, conditionMessage(w))
      invokeRestart("muffleWarning")
    })
    expect_equal(actual, quietly(run(clean)), tolerance = tolerance, label = name)
    for (text in warns) expect_match(paste(said, collapse = " "), text, label = name)
  }
}

expect_all_refuse <- function(X, Z, pattern, ..., alone = FALSE) {
  for (user in users) expect_refusal(quietly(user(X, Z, ...)), pattern)
  if (alone) for (user in pattern_users) expect_refusal(quietly(user(X, ...)), pattern)
}

`%||%` <- rlang::`%||%`

# Files --------------------------------------------------------------------------------------------

new_folder <- function() {
  dir.create(folder <- tempfile())
  folder
}

text_file <- function(lines, name = "events.csv", folder = new_folder()) {
  dir.create(dirname(path <- file.path(folder, name)), showWarnings = FALSE, recursive = TRUE)
  writeLines(enc2utf8(lines), path, useBytes = TRUE)
  path
}

# The value of `code`, and all that it `said` as one text.
overheard <- function(code) {
  heard <- new.env()
  hear <- function(condition) {
    heard$said <- c(heard$said, conditionMessage(condition))
    rlang::cnd_muffle(condition)
  }
  value <- withCallingHandlers(code, ppgof_warning = hear, ppgof_message = hear)
  list(value = value, said = gsub("\\s+", " ", paste(heard$said, collapse = " ")))
}

# `about` has the attributes of each variable or dimension, and `extra` further variables' values.
netcdf_file <- function(axes, values, about = list(), extra = list(), prec = "double",
                        path = tempfile(fileext = ".nc")) {
  define <- function(own, name) {
    ncdf4::ncvar_def(name, "", own$axes, NULL, prec = own$prec %||% "double")
  }
  all <- c(list(z = list(axes = axes, values = values, prec = prec)), extra)
  file <- ncdf4::nc_create(path, Map(define, all, names(all)))
  on.exit(ncdf4::nc_close(file))
  for (name in names(all)) ncdf4::ncvar_put(file, name, all[[name]]$values)
  for (name in names(about)) {
    Map(ncdf4::ncatt_put, list(file), name, names(about[[name]]), about[[name]])
  }
  path
}
