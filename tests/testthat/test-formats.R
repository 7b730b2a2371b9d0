test_that("points of every kind give the ppp's result", {
  skip_without_gis()
  s <- survey()
  clean <- list(X = s$X, Z = s$Z)
  table <- as.data.frame(s$X)
  for (X in list(as_sf(s$X), terra::vect(as_sf(s$X)), table, unname(as.matrix(table)))) {
    expect_like(list(X = X, Z = s$Z, window = as_polygon(Window(s$X))), clean)
  }
})

test_that("rasters of every kind give the image's result, not flipped", {
  skip_without_gis()
  s <- survey()
  clean <- list(X = s$X, Z = s$Z)
  expect_like(list(X = as_sf(s$X), Z = as_terra(s$Z)), clean)
  expect_like(list(X = as_sf(s$X), Z = as_stars(s$Z)), clean)
  expect_like(list(X = as.data.frame(s$X), Z = as_raster(s$Z)), clean)
  from_the_bottom <- stars::st_as_stars(s$Z)
  for (Z in list(as_terra(s$Z), as_stars(s$Z), from_the_bottom, as_raster(s$Z))) {
    expect_equal(unname(as_covariate(Z)$v), unname(s$Z$v))
  }
  expect_message(gof_covariate(as_sf(s$X), as_terra(s$Z), nsim = 1), "non-missing area")
})

test_that("rasters may have many layers, or lie in a file", {
  skip_without_gis()
  s <- survey()
  layers <- c(as_terra(s$Z), as_terra(s$U))
  path <- withr::local_tempfile(fileext = ".tif")
  terra::writeRaster(layers, path, datatype = "FLT8S")
  stacks <- list(
    layers, terra::rast(path), stars::read_stars(path), stars::read_stars(path, proxy = TRUE),
    raster::stack(as_raster(s$Z), as_raster(s$U))
  )
  for (Z in stacks) {
    expect_like(list(X = s$X, Z = Z), list(X = s$X, Z = s[c("Z", "U")]), only = "gof_covariate")
    expect_equal(covariate_pca(Z)$explained, covariate_pca(s[c("Z", "U")])$explained)
  }
})

test_that("kilometres give the p-value of metres", {
  skip_without_gis()
  s <- survey()
  metres <- seeded(quietly(gof_covariate(as_sf(s$X), as_terra(s$Z))))
  km <- seeded(gof_covariate(rescale(s$X, 1000, "km"), rescale(s$Z, 1000, "km")))
  expect_identical(km$p.value, metres$p.value)
  # T is a squared density times an area.
  expect_equal(km$statistic, 1e6 * metres$statistic, tolerance = 1e-6)
})

test_that("a polygon with a hole is the same window as the owin", {
  skip_without_gis()
  s <- survey()
  ring <- in_metres(setminus.owin(disc(9.5, c(25, 5)), disc(3, c(24, 4))))
  polygon <- as_polygon(ring)
  for (window in list(polygon, terra::vect(polygon))) {
    given <- list(X = as_sf(s$X), Z = s$Z, window = window)
    expect_like(given, list(X = s$X[ring], Z = s$Z, window = ring), "outside the window", only = c(
      "gof_covariate", "compare_covariates", "intensity_spatial", "pair_correlation"
    ))
  }
})

test_that("other reference systems are transformed, or named in an error", {
  skip_without_gis()
  s <- survey()
  Z <- as_terra(s$Z)
  degrees <- sf::st_transform(as_sf(s$X), 4326)
  table <- stats::setNames(as.data.frame(sf::st_coordinates(degrees)), c("lon", "lat"))
  for (X in list(degrees, table)) {
    expect_like(list(X = X, Z = Z), list(X = s$X, Z = s$Z), tolerance = 1e-4)
  }
  fit <- quietly(intensity_covariate(degrees, Z))
  expect_equal(predict(fit, locations = degrees), predict(fit, locations = s$X))
  other <- terra::project(Z, "EPSG:3035")
  expect_all_refuse(as_sf(s$X), list(Z, other), "LAEA.*UTM")
  expect_refusal(gof_covariate(rescale(s$X, 1000, "km"), s$Z), "metres.*km")
  expect_refusal(quietly(gof_covariate(as.data.frame(toy()$X), Z)), "does not overlap")
})

test_that("longitude and latitude run as plane coordinates, with a warning", {
  t <- toy()
  table <- data.frame(LATITUDE = t$X$y, LONGITUDE = t$X$x)
  expect_like(
    list(X = table, Z = t$Z, window = Window(t$X)), list(X = t$X, Z = t$Z), "distorted",
    only = setdiff(c(names(users), names(pattern_users)), "compare_patterns")
  )
  skip_without_gis()
  points <- sf::st_as_sf(table, coords = 2:1, crs = 4326)
  expect_caution(suppressMessages(gof_covariate(points, t$Z, nsim = 1)), "distorted")
})

test_that("factors, logicals and polygons are categories", {
  skip_without_gis()
  s <- survey()
  tests <- setdiff(names(users), "bw_covariate")
  like <- function(Z, clean) {
    expect_like(list(X = s$X, Z = Z), list(X = s$X, Z = clean), only = tests)
  }
  like(as_terra(s$soil), s$soil)
  like(as_stars(s$soil), s$soil)
  like(as_covariate(as_terra(eval.im(as.integer(soil)^3, s)), categorical = TRUE), s$soil)
  like(as_terra(s$Z) > 1, cut(s$Z, c(-9, 1, 9)))
  shape <- in_metres(disc(6, c(22, 4)))
  for (Z in list(as_polygon(shape), terra::vect(as_polygon(shape)))) {
    expect_like(list(X = s$X, Z = list(Z, s$Z)), list(X = s$X, Z = list(shape, s$Z)))
  }
  # A polygon of whole pixels is the same as its raster.
  block <- in_metres(owin(c(16, 28), c(0, 10)))
  inside <- as.im(function(x, y) inside.owin(x, y, block), W = s$Z)
  expect_like(list(X = s$X, Z = list(block, s$Z)), list(X = s$X, Z = list(inside, s$Z)))
  zones <- sf::st_sf(
    rock = c("basalt", "chalk"), c(as_polygon(shape), as_polygon(shift(shape, c(13e3, 0))))
  )
  expect_equal(
    as.character(as_covariate(zones)(c(422e3, 435e3, 411e3), rep(4404e3, 3))),
    c("basalt", "chalk", "outside")
  )
})
