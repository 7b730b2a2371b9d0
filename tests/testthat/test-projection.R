skip_without_gis()

# A species that likes heat, on a raster in degrees whose east is sea, recorded mostly near roads.
scene <- remember(function() {
  now <- terra::rast(toy()$Z$v[40:1, ], extent = terra::ext(10, 20, 40, 48), crs = "EPSG:4326")
  now <- stats::setNames(c(now, terra::init(now, "y") - 40), c("heat", "road"))
  now[terra::init(now[[1]], "x") > 18.5] <- NA
  rates <- exp(1.5 * terra::values(now)[, 1] - 0.2 * terra::values(now)[, 2])
  cells <- seeded(sample(2000, 500, TRUE, replace(rates, is.na(rates), 0)))
  records <- stats::setNames(
    data.frame(terra::xyFromCell(now, cells) + seeded(runif(1000, -0.09, 0.09))), c("lon", "lat")
  )
  list(now = now, records = records, fit = quietly(intensity_model(records, now, window = now)))
})

cell_values <- function(map, k = 1) terra::values(map)[, k]

test_that("present and future are on the user's grid, and agree if nothing changes", {
  s <- scene()
  present <- predict(s$fit, as = "terra")
  same <- quietly(predict(s$fit, s$now, as = "terra"))
  expect_true(terra::compareGeom(present, same, s$now))
  expect_equal(cell_values(present), cell_values(same), tolerance = 1e-6)
  expect_equal(cell_values(same), c(quietly(predict(s$fit, as.data.frame(terra::values(s$now))))))
  expect_true(compatible(predict(s$fit), quietly(predict(s$fit, s$now + 1))))
})

test_that("a map says that it holds the baseline, and can leave it out", {
  t <- toy()
  fit <- intensity_model(t$X, t["Z"], baseline = exp(t$U))
  expect_message(predict(fit), "holds the baseline")
  expect_equal(predict(fit, baseline = FALSE)$v, predict(fit, t["Z"])$v)
  explanation <- seeded(quietly(explain_pattern(t$X, t["Z"], baseline = exp(t$U), nsim = 1)))
  expect_equal(predict(explanation, baseline = FALSE)$v, predict(explanation, t["Z"])$v)
  # MaxEnt's cloglog, from its raw output and the entropy of that.
  raw <- predict(fit, baseline = FALSE)$v
  raw <- raw / sum(raw)
  expected <- 1 - exp(-exp(-sum(raw * log(raw))) * raw)
  expect_equal(predict(fit, type = "suitability")$v, expected)
  expect_equal(predict(fit, t["Z"], type = "suitability")$v, expected)
})

test_that("a number holds a layer fixed, and extrapolation is given by covariate and amount", {
  t <- toy()
  fit <- intensity_model(t$X, t[c("Z", "soil")])
  held <- predict(fit, list(Z = t$Z, soil = "loam"))
  expect_equal(c(held$v), c(predict(fit, data.frame(Z = c(t$Z$v), soil = "loam"))))
  expect_equal(predict(fit, list(soil = "loam"))$v, held$v)
  expect_refusal(predict(fit, list(Z = t$Z, rock = 1)), "fixed")
  rows <- data.frame(
    Z = c(0, max(t$Z) + diff(range(t$Z)) / 2, NA), soil = c("peat", "clay", "clay")
  )
  expect_caution(far <- predict(fit, rows, extrapolation = TRUE), "by up to 50% of its range")
  expect_equal(attr(far, "extrapolation"), data.frame(Z = c(0, 0.5, NA), soil = c(1, 0, 0)))
  expect_length(predict(fit, rows[0, ]), 0)
  map <- quietly(
    predict(scene()$fit, scene()$now + 1, as = "terra", se = TRUE, extrapolation = TRUE)
  )
  expect_named(map, c("intensity", "se", "outside", "beyond_heat", "beyond_road"))
})

test_that("every format holds the map that memory does, and is whole or absent", {
  skip_if_not_installed("ncdf4")
  s <- scene()
  withr::local_dir(new_folder())
  expected <- cell_values(quietly(predict(s$fit, s$now, as = "terra")))
  for (name in c("a.tif", "b.asc", "c.gpkg", "d.nc", "e.grd")) {
    map <- quietly(predict(s$fit, s$now, filename = name))
    expect_equal(cell_values(map), expected, tolerance = 1e-6, label = name)
    expect_true(terra::compareGeom(map, s$now, crs = FALSE))
  }
  before <- tools::md5sum(dir(all.files = TRUE, no.. = TRUE))
  expect_refusal(predict(s$fit, s$now, filename = "a.tif"), "overwrite")
  expect_refusal(predict(s$fit, s$now, filename = "a.png"), "lose the values")
  expect_refusal(predict(s$fit, s$now, filename = "f.asc", se = TRUE), "one layer")
  cover <- intensity_model(toy()$X, list(soil = toy()$soil))
  codes <- list(soil = eval.im(as.integer(soil), toy()))
  expect_refusal(predict(cover, codes, filename = "a.tif", overwrite = TRUE), "categories")
  expect_equal(tools::md5sum(dir(all.files = TRUE, no.. = TRUE)), before)
  lapply(c("g.shp", "g.prj"), writeLines, text = "theirs")
  expect_refusal(quietly(predict(s$fit, s$now, filename = "g.asc")), "belongs to another")
  expect_equal(readLines("g.prj"), "theirs")
  again <- quietly(predict(s$fit, s$now + 1, filename = "a.tif", overwrite = TRUE))
  expect_gt(mean(cell_values(again), na.rm = TRUE), mean(expected, na.rm = TRUE))
})

test_that("a map on the user's grid takes a window, a distance and a series", {
  s <- scene()
  river <- sf::st_sfc(sf::st_linestring(cbind(c(10, 19), c(41, 47))), crs = 4326)
  layers <- list(heat = s$now$heat, river = river)
  fit <- quietly(intensity_model(s$records, layers, window = s$now))
  file <- quietly(
    predict(fit, layers, filename = tempfile(fileext = ".tif"), window = c(12, 16, 42, 46))
  )
  expect_equal(as.vector(terra::ext(file)), c(12, 16, 42, 46), ignore_attr = TRUE)
  expect_equal(
    cell_values(file), cell_values(terra::crop(predict(fit, as = "terra"), file)), tolerance = 0.02
  )
  expect_lt(mean(cell_values(file, "outside")), 0.01)
  cube <- c(s$now$heat, s$now$heat + 0.1, s$now$heat - 0.1)
  terra::time(cube) <- as.Date(paste0(2041:2043, "-01-01"))
  maps <- quietly(predict(s$fit, list(heat = cube, road = 0), as = "terra"))
  one <- quietly(predict(s$fit, list(heat = cube[[2]], road = 0), as = "terra"))
  expect_equal(cell_values(maps, "intensity_2042-01-01"), cell_values(one))
  expect_named(quietly(predict(s$fit, list(heat = cube, road = 0))), paste0(2041:2043, "-01-01"))
})

test_that("the change in range is that of the maps, and is none if nothing changes", {
  t <- toy()
  fit <- intensity_model(t$X, t[c("Z", "U")], baseline = exp(t$V))
  future <- list(Z = t$Z - 0.3, U = t$U)
  change <- range_change(fit, future, keep = 0.8)
  maps <- list(predict(fit, baseline = FALSE)$v, quietly(predict(fit, future))$v)
  sorted <- sort(maps[[1]], decreasing = TRUE)
  inside <- lapply(maps, `>=`, sorted[which(cumsum(sorted) >= 0.8 * sum(sorted))[1]] * (1 - 1e-12))
  areas <- 0.3 * c(
    sum(inside[[1]]), sum(inside[[2]]), sum(inside[[1]] & !inside[[2]]),
    sum(!inside[[1]] & inside[[2]])
  )
  expect_equal(unlist(change$areas[1:4]), areas, ignore_attr = TRUE)
  expect_equal(0.3 * c(table(change$map$v))[c("lost", "gained")], areas[3:4], ignore_attr = TRUE)
  expect_true(change$areas$lo < change$areas$change && change$areas$hi < 0)
  expect_output(print(summary(change)), "Change +-")
  expect_true(any(drawn(plot(change)) %in% c("C_raster", "C_image")))
  none <- quietly(range_change(scene()$fit, scene()$now))$areas
  expect_equal(unlist(none[c("lost", "gained", "lo", "hi")]), c(0, 0, 0, 0), ignore_attr = TRUE)
  expect_caution(range_change(fit, list(Z = t$Z + 9, U = t$U)), "extrapolates")
  expect_caution(range_change(intensity_model(t$X, t["V"]), t["V"]), "does not beat chance")
})
