# What users bring: each test is a kind of input, with the value that it must give.
skip_without_gis()

strip_raster <- function(values, ...) {
  terra::rast(terra::ext(0, 400, 0, 200), nrows = 2, ncols = 4, crs = utm, vals = values, ...)
}

tile <- function(x, y = 0, side = 1) {
  sf::st_polygon(list(cbind(x + side * c(0, 1, 1, 0, 0), y + side * c(0, 0, 1, 1, 0))))
}

test_that("colour tables and attribute tables give categories, layer by layer", {
  cover <- strip_raster(c(1, 2, 3, 3, 1, 2, 3, 3), names = "cover")
  counted <- cover
  levels(counted) <- data.frame(Value = 1:3, Count = c(2, 2, 4), Class = c("sea", "wood", "field"))
  expect_equal(levels(as_covariate(counted)), c("sea", "wood", "field"))
  levels(counted) <- data.frame(Value = 1:3, Count = c(2, 2, 4))
  expect_equal(levels(as_covariate(counted)), c("1", "2", "3"))
  terra::coltab(cover) <- data.frame(value = 0:3, t(grDevices::col2rgb(1:4, alpha = TRUE)))
  stack <- c(strip_raster(1:8 / 2, names = "height"), cover)
  types <- function(...) vapply(as_covariate(stack, ...), `[[`, "", "type", USE.NAMES = FALSE)
  expect_equal(types(), c("real", "factor"))
  expect_equal(types(categorical = FALSE), c("real", "real"))
  expect_equal(types(categorical = "height"), c("factor", "factor"))
  expect_refusal(types(categorical = "depth"), "the layers are")
})

test_that("a no-data code is noticed, and can be declared", {
  t <- toy()
  coded <- missing <- t$Z
  coded[owin(c(10, 13), c(-5, 15))] <- -9999
  missing[owin(c(10, 13), c(-5, 15))] <- NA
  expect_caution(intensity_covariate(t$X, coded, bw = 0.3), "nodata = -9999")
  expect_no_warning(intensity_covariate(t$X, as_covariate(coded, nodata = NA), bw = 0.3))
  expect_equal(as_covariate(coded, nodata = -9999)$v, missing$v, ignore_attr = TRUE)
  coded$v[coded$v == -9999] <- -3.4028234663852886e38
  expect_equal(as_covariate(coded, nodata = -3.4e38)$v, missing$v, ignore_attr = TRUE)
})

test_that("an angle is smoothed on the circle, and one that is not declared says so", {
  turn <- function(by) as.im(function(x, y) (by + atan2(x, y) * 180 / pi) %% 360, square(c(-1, 1)))
  X <- seeded(rpoispp(function(x, y) 60 * exp(cos(atan2(x, y) - 0.3)), win = square(c(-1, 1))))
  expect_caution(intensity_covariate(X, turn(0)), "period = 360")
  fit <- intensity_covariate(X, as_covariate(turn(0), period = 360), bw = 25)
  d <- direct_data(X, turn(0))
  wrapped <- function(at, from, w = 1) kernel_sum(at, c(from - 360, from, from + 360), 25^2, w)
  at <- c(0, 1, 90, 359)
  expected <- wrapped(at, d$zi, 1 / (d$area * wrapped(d$zi, d$z)))
  expect_close(as.function(fit)(at + c(0, 360, -720, 0)), expected, 0.005)
  results <- lapply(c(0, 123), function(by) {
    gof_covariate(X, as_covariate(turn(by), period = 360), statistic = "matched", nsim = 1)
  })
  expect_equal(
    results[[1]][c("statistic", "bw")], results[[2]][c("statistic", "bw")], tolerance = 1e-3
  )
  angle <- as_covariate(turn(0), period = 360)
  expect_lt(seeded(compare_covariates(X, "x", list(angle, toy = "y"), nsim = 19))$p.value, 0.1)
  expect_gt(seeded(gof_covariate(X, angle, clusters = "any"))$p.value, 0.01)
})

test_that("polygons give their number, and lines and points their distance", {
  shapes <- sf::st_sfc(tile(0), tile(1), sf::st_polygon())
  people <- as_covariate(sf::st_sf(id = 1:3, people = c(10, 25, 7), geometry = shapes))
  expect_equal(people(c(0.5, 1.5, 2.5), rep(0.5, 3)), c(10, 25, NA))
  both <- sf::st_sf(name = c("a", "b", "c"), people = c(10, 25, 7), geometry = shapes)
  expect_caution(named <- as_covariate(both), "not by \"people\"")
  expect_equal(levels(named(0.5, 0.5)), c("a", "b", "outside"))
  expect_equal(as_covariate(both, field = "people")(1.5, 0.5), 25)
  road <- sf::st_sfc(sf::st_linestring(cbind(c(0, 10, 10), c(0, 0, 10))))
  for (form in list(road, terra::vect(road), sf::as_Spatial(road))) {
    expect_message(distance <- as_covariate(form), "distance")
    expect_equal(distance(c(3, 13, 8), c(4, -4, 9)), c(4, 5, 2))
  }
  wells <- quietly(as_covariate(sf::st_sfc(sf::st_multipoint(cbind(c(0, 9), 0)))))
  expect_equal(wells(c(3, 9), c(4, 1)), c(5, 1))
})

test_that("no event is lost at the 180th meridian, or on longitudes from 0 to 360", {
  events <- seeded(data.frame(lon = stats::runif(80, 176, 184), lat = stats::runif(80, -20, -15)))
  signed <- transform(events, lon = (lon + 180) %% 360 - 180)
  wave <- function(from, to) {
    Z <- terra::init(terra::rast(terra::ext(from, to, -30, 0), resolution = 0.5), "x")
    sin(Z * pi / 20) + terra::init(Z, "y") / 5
  }
  halves <- sf::st_sfc(
    tile(176, -20, 4), tile(-180, -20, 4), tile(176, -19, 4), tile(-180, -19, 4), crs = 4326
  )
  fit <- function(X, Z, window) quietly(predict(intensity_covariate(X, Z, window = window), signed))
  expected <- fit(events, wave(170, 190), c(176, 184, -20, -15))
  expect_false(anyNA(expected))
  for (Z in list(wave(0, 360), wave(-180, 180), wave(-190, -170))) {
    for (window in list(c(176, -176, -20, -15), halves)) {
      expect_equal(fit(signed, Z, window), expected, tolerance = 1e-5)
    }
  }
})

test_that("edges are densified, and a pattern remembers its system", {
  box <- sf::st_bbox(c(xmin = -120, ymin = 49, xmax = -90, ymax = 60), crs = sf::st_crs(4326))
  events <- data.frame(lon = seq(-119.9, -90.1, length.out = 50), lat = c(49.01, 59.99))
  X <- quietly(as_pattern(events, box))
  Z <- terra::init(
    terra::rast(terra::ext(-22e5, 8e5, -3e5, 19e5), resolution = 5e4, crs = "EPSG:3978"), "x"
  )
  moved <- sf::sf_project("EPSG:4326", "EPSG:3978", as.matrix(events))
  expect_caution(fit <- intensity_covariate(events, Z, window = box), "0.94.* 1.03 times")
  expect_equal(fit$X$x, moved[, 1])
  expect_equal(quietly(intensity_covariate(X[1:40], Z))$X$x, moved[1:40, 1])
  expect_null(crs_of(shift(X, c(1, 0))))
  plain <- stats::setNames(events, c("x", "y"))
  expect_equal(quietly(intensity_covariate(plain, Z, window = box))$X$x, moved[, 1])
  fit <- quietly(intensity_covariate(plain, Z, window = Z))
  expect_match(fit$data$notes, "taken as longitude", all = FALSE)
  expect_equal(fit$X$x, moved[, 1])
})

test_that("local and compound systems are read for what they say of the plane", {
  points <- function(crs) {
    sf::st_as_sf(data.frame(x = 1:5 / 6, y = 5:1 / 6), coords = 1:2, crs = crs)
  }
  local <- points(sf::st_crs('LOCAL_CS["Undefined Cartesian SRS"]'))
  expect_equal(as_pattern(local, sf::st_sfc(tile(0), crs = utm))$x, 1:5 / 6)
  expect_caution(as_pattern(points("EPSG:4326+5773"), c(0, 1, 0, 1)), "longitude and latitude")
  old <- sf::st_axis_order(TRUE)
  withr::defer(sf::st_axis_order(old))
  region <- sf::st_sfc(tile(3e5, 43e5, 3e5), crs = utm)
  expect_equal(as_pattern(data.frame(lon = -3, lat = 40), region)$x, 5e5)
})

test_that("names order a box, overlaps merge, and Z, M and empty parts are ignored", {
  events <- data.frame(x = c(0.5, 0.9, 1.2), y = 0.5)
  size <- function(window) c(area(Window(as_pattern(events, window))), as_pattern(events, window)$n)
  expect_equal(size(c(xmin = 0, ymin = 0.25, xmax = 2, ymax = 1)), c(1.5, 3))
  expect_equal(size(c(north = 1, west = 0, south = 0, east = 2)), c(2, 3))
  expect_equal(size(terra::ext(0, 2, 0, 1)), c(2, 3))
  overlapping <- sf::st_combine(sf::st_sfc(tile(0), tile(0.5)))
  expect_equal(size(overlapping), c(1.5, 3))
  expect_equal(size(terra::vect(overlapping)), c(1.5, 3))
  tall <- function(x) sf::st_polygon(list(cbind(tile(x)[[1]], 7, 8)))
  expect_equal(size(sf::st_sfc(tall(0), tall(1))), c(2, 3))
  stray <- sf::st_geometrycollection(list(tile(1), sf::st_point(c(5, 5))))
  expect_equal(size(sf::st_sfc(tile(0), sf::st_polygon(), stray)), c(2, 3))
  corner <- seeded(data.frame(x = stats::runif(50, 10, 18), y = stats::runif(50, 0, 6)))
  expect_caution(suppressMessages(intensity_covariate(corner, toy()$Z)), "cover only")
})

test_that("an event has the value that terra gives it, whatever the window", {
  Z <- terra::rast(
    terra::ext(0, 1000, 0, 1000), nrows = 10, ncols = 10, crs = utm, vals = seeded(sample(100))
  )
  events <- rbind(expand.grid(x = 2:7 * 100, y = 2:7 * 100), c(195, 450), c(705, 445))
  expected <- terra::extract(Z, as.matrix(events))[[1]]
  windows <- list(c(195, 705, 200, 700), c(100, 900, 0, 1000), disc(360, c(450, 450)))
  for (window in windows) {
    domain <- intensity_covariate(events, Z, window = window)$domain
    expect_equal(domain$table$values[domain$events$sites], expected)
  }
})

test_that("only the window's part of a file is read", {
  part <- terra::rast(terra::ext(0, 60, 0, 60), resolution = 1, crs = utm, vals = sin(1:3600))
  files <- c(withr::local_tempfile(fileext = ".tif"), withr::local_tempfile(fileext = ".tif"))
  terra::writeRaster(part, files[1], datatype = "FLT8S")
  terra::writeRaster(terra::shift(part, 1e5, 1e5), files[2], datatype = "FLT8S")
  huge <- terra::vrt(files, withr::local_tempfile(fileext = ".vrt"))
  X <- seeded(runifpoint(50, owin(c(5, 50), c(10, 55))))
  expected <- predict(intensity_covariate(X, part))$v
  expect_equal(predict(intensity_covariate(X, huge))$v, expected)
  expect_output(print(lazy <- as_covariate(huge, nodata = 7)), "100060 by 100060")
  expect_equal(predict(intensity_covariate(X, lazy))$v, expected)
})

test_that("rows that end in a comma are shifted back", {
  lines <- c("x,y,height", "1.5,2,30,", "3.5,4,50,")
  expect_caution(X <- as_pattern(utils::read.csv(text = lines), c(0, 99, 0, 99)), "comma")
  expect_equal(c(X$x, X$y), c(1.5, 3.5, 2, 4))
  lines <- c("id,x,y", "1,1,2,", "2,3,4,")
  expect_equal(quietly(as_pattern(utils::read.csv(text = lines), c(0, 99, 0, 99)))$y, c(2, 4))
})

test_that("the advice on many covariates and on long tails works", {
  layers <- lapply(
    1:7, function(k) as.im(function(x, y) sin(k * x + k^2 * y / 3), square(1), dimyx = 24)
  )
  layers$soil <- cut(layers[[7]], 2)
  X <- seeded(runifpoint(200))
  expect_refusal(intensity_covariate(X, layers), "covariate_pca")
  expect_message(fit <- intensity_covariate(X, covariate_pca(layers)), "first 4 components")
  expect_equal(fit$domain$table$names, c("PC1", "PC2", "PC3", "PC4", "soil"))
  flow <- exp(30 * layers[[3]] * layers[[5]] * layers[[6]])
  expect_caution(intensity_covariate(X, list(flow, "x")), "log")
  expect_no_warning(intensity_covariate(X, list(log(flow), "x")))
})

test_that("one scene gives one result in any combination of forms", {
  s <- survey()
  folder <- withr::local_tempdir()
  file <- function(name) file.path(folder, name)
  cells <- as.data.frame(s$Z)
  terra::writeRaster(as_terra(s$Z), file("z.tif"), datatype = "FLT8S")
  utils::write.csv(as.data.frame(s$X), file("events.csv"))
  sf::st_write(as_sf(s$X), file("events.gpkg"), quiet = TRUE)
  degrees <- sf::st_transform(as_sf(s$X), 4326)
  wider <- terra::extend(as_terra(s$Z), 3)
  wider[is.na(wider)] <- -9999
  box <- c(Window(s$X)$xrange, Window(s$X)$yrange)
  halves <- lapply(
    list(c(0, -9000), c(9000, 0)), function(by) as_polygon(owin(box[1:2] + by, box[3:4]))
  )
  forms <- list(
    X = list(
      s$X, file("events.csv"), file("events.gpkg"), degrees, sf::as_Spatial(as_sf(s$X)),
      sf::st_cast(as_sf(s$X), "GEOMETRY"), sf::st_combine(as_sf(s$X)), terra::vect(degrees),
      stats::setNames(data.frame(sf::st_coordinates(degrees)), c("Lon", "Lat"))
    ),
    covariate = list(
      as_terra(s$Z), file("z.tif"), as_stars(s$Z), stars::read_stars(file("z.tif"), proxy = TRUE),
      raster::raster(file("z.tif")), structure(cells[sample(nrow(cells)), ], crs = utm), wider,
      sp::SpatialPixelsDataFrame(
        cells[1:2], cells[3], proj4string = sp::CRS(sf::st_crs(utm)$proj4string)
      ),
      as_covariate(wider, nodata = -9999)
    ),
    window = list(
      box, c(ymax = box[4], xmin = box[1], ymin = box[3], xmax = box[2]), Window(s$X),
      terra::ext(box), as_terra(s$Z), sf::st_combine(do.call(c, halves)),
      sf::st_bbox(as_polygon(Window(s$X))), sf::as_Spatial(as_polygon(Window(s$X)))
    )
  )
  numbers <- function(...) seeded(gof_covariate(..., nsim = 5))[c("statistic", "replicates")]
  expected <- numbers(s$X, s$Z)
  picks <- seeded(lapply(forms, function(form) sample(rep_len(seq_along(form), 27))))
  for (k in 1:27) {
    chosen <- vapply(picks, `[`, 1L, k)
    given <- Map(`[[`, forms, chosen)
    expect_equal(do.call(numbers, given), expected, tolerance = 1e-5, label = toString(chosen))
  }
})

test_that("a file may name its separator, and an empty one is called so", {
  path <- withr::local_tempfile(fileext = ".csv", lines = c("sep=;", "x;y", "1,5;2", "3;4,5"))
  expect_equal(coords(quietly(as_pattern(path))), data.frame(x = c(1.5, 3), y = c(2, 4.5)))
  writeLines(character(), path)
  expect_refusal(as_pattern(path), "empty")
})
