skip_if_not_installed("terra")
skip_if_not_installed("sf")

written <- function(lines, encoding = "UTF-8", name = "data.csv", open = file) {
  dir.create(folder <- tempfile())
  connection <- open(path <- file.path(folder, name), "wb")
  writeBin(
    iconv(paste0(lines, "\r\n", collapse = ""), "UTF-8", encoding, toRaw = TRUE)[[1]], connection
  )
  close(connection)
  path
}

box <- c(0, 10, 0, 10)

test_that("quotes, line breaks, encodings and separators lose no row", {
  places <- c("a 12\" pipe", "\"Big tree", "Le\u00f3n", "6 ft 2\"")
  rows <- function(separator, places) {
    paste(c("place", places), c("x", 1:4), c("y", 4:1), sep = separator)
  }
  files <- list(
    written(rows("\t", places)), written(rows(",", places)), written(rows("|", places), "latin1"),
    written(rows(";", places), "UTF-16LE"),
    written(c("\ufeffsep=;", rows(";", places)), "UTF-16BE"),
    written(c("# Made today", rows(",", places), ",,"), name = "data.bin", open = gzfile)
  )
  for (file in files) {
    X <- as_pattern(file, box, marks = "place")
    expect_equal(list(X$x, as.character(marks(X))), list(1:4, places))
  }
  quoted <- c("\"one,\ntwo\nthree\"", "\"say \"\"hi\"\", then\"", "7\" wide", "\"a,b\"")
  X <- as_pattern(written(rows(",", quoted)), box, marks = "place")
  expect_equal(as.character(marks(X)), c("one, two three", "say \"hi\", then", "7\" wide", "a,b"))
  expect_refusal(as_pattern(written(rows(",", c("a", "b,c", "d", "e"))), box), "more fields.*row 2")
  expect_caution(X <- as_pattern(written(paste(1:4, 5:8 + 0.5, 4:1)), box), "columns 2 and 3")
  expect_equal(X$x, 5:8 + 0.5)
})

test_that("archives, workbooks, folders and the layers of a GeoPackage are read", {
  skip_if_not_installed("readxl")
  skip_if(!nzchar(Sys.which("zip")))
  record <- written(c("decimalLatitude\tdecimalLongitude", "1\t2", "3\t4"), name = "occurrence.txt")
  withr::local_dir(dirname(record))
  writeLines("Cite us", "citations.txt")
  utils::zip("download", dir(), "-q", zip = "zip")
  expect_equal(quietly(as_pattern("download.zip", box))$x, c(2, 4))
  points <- function(x) sf::st_as_sf(data.frame(x = x, y = 1), coords = 1:2, crs = 32630)
  for (k in 1:2) sf::st_write(points(k * 1:3), "both.gpkg", letters[k], quiet = TRUE)
  expect_caution(as_pattern("both.gpkg", box), "only the first")
  expect_equal(as_pattern("both.gpkg", box, layer = "b")$x, c(2, 4, 6))
  expect_refusal(as_pattern("both.gpkg", box, layer = "c"), "one of \"a\" and \"b\"")
  sf::st_write(data.frame(x = 1:3, y = 3:1), "table.xlsx", quiet = TRUE)
  expect_equal(as_pattern("table.xlsx", box)$y, 3:1)

  dir.create("layers")
  map <- terra::rast(terra::ext(box), nrows = 4, ncols = 4, crs = "EPSG:32630", vals = 1:16)
  for (k in c(10, 2)) terra::writeRaster(k * map, sprintf("layers/bio%d.asc", k), NAflag = -9999)
  expect_equal(vapply(as_covariate("layers"), max, 1), c(bio2 = 32, bio10 = 160))
  suppressWarnings(terra::writeRaster(map, "map.gpkg", datatype = "FLT4S"))
  expect_equal(max(as_covariate("map.gpkg")), 16)
})

test_that("absences, counts, species and totals are named", {
  events <- data.frame(x = 1:6, y = c(2, 4, 6, 1, 3, 5))
  expect_caution(
    X <- as_pattern(cbind(events, occurrenceStatus = c("PRESENT", "ABSENT")), box), "Dropped 3"
  )
  expect_equal(X$x, c(1, 3, 5))
  expect_caution(as_pattern(cbind(events, pa = 0:1), box), "3 rows as absences")
  expect_caution(as_pattern(cbind(events, individualCount = 1:6), box), "holds counts")
  expect_caution(as_pattern(cbind(events, species = c("a", "b")), box), "2 species")
  expect_no_warning(as_pattern(cbind(events, species = c("a", "b")), box, marks = "species"))
  expect_caution(X <- as_pattern(rbind(events, colSums(events)), c(0, 99, 0, 99)), "totals")
  expect_equal(X$n, 6)
  events[c("\u0432\u0438\u0434", "\u0433\u043e\u0434")] <- list("oak", 6:1)
  expect_equal(marks(as_pattern(events, box, marks = "\u0433\u043e\u0434")), 6:1)
})

test_that("a projection leaves each event the value of its own cell", {
  seeded({
    degrees <- function(n) {
      terra::rast(matrix(runif(n^2), n), extent = terra::ext(10, 14, 55, 59), crs = "EPSG:4326")
    }
    maps <- list(fine = degrees(300), coarse = degrees(47))
    events <- data.frame(lon = runif(2000, 10.1, 13.9), lat = runif(2000, 55.1, 58.9))
  })
  domain <- quietly(intensity_covariate(events, maps, crs = "equal-area"))$domain
  own <- vapply(maps, function(map) terra::extract(map, as.matrix(events))[, 1], events$lon)
  expect_equal(domain$table$values[domain$events$sites, ], unname(own))

  fit <- seeded(quietly(explain_pattern(events[own[, 2] > 0.5, ], maps["coarse"], nsim = 1)))
  world <- terra::rast(
    nrows = 18, ncols = 36, vals = rep(c(0.2, 0.8), each = 324), names = "coarse"
  )
  map <- predict(fit, world, as = "terra")
  expect_equal(dim(map), dim(world))
  far <- predict(fit, world, locations = data.frame(lon = c(-170, 140), lat = c(60, -30)))
  expect_equal(c(far), terra::values(map)[c(1, 648)])
  expect_caution(predict(fit, stats::setNames(world, "rain")), "\"rain\".*taken for \"coarse\"")
})

test_that("a baseline's counts, background points and probabilities are recognised", {
  square <- function(from, to) {
    sf::st_as_sfc(sf::st_bbox(c(xmin = from, ymin = 0, xmax = to, ymax = 10)))
  }
  tracts <- sf::st_sf(population = c(50, 50), geometry = c(square(0, 2), square(2, 10)))
  X <- seeded(runifpoint(50, owin(c(0, 10), c(0, 10))))
  exposure <- function(baseline) {
    intensity_covariate(X, "y", baseline = baseline, dimyx = 10)$domain$baseline$values
  }
  expect_message(expect_equal(range(exposure(tracts)), c(0.625, 2.5)), "spread over")
  tracts <- sf::st_sf(effort = c(1, 4), geometry = tracts$geometry)
  expect_caution(exposure(tracts), "taken as a density")
  expect_equal(range(exposure(as_covariate(tracts, counts = TRUE))), c(1, 1))
  background <- expand.grid(x = 1:10 - 0.5, y = 1:10 - 0.5)[seq(1, 100, 1.5), ]
  expect_equal(exposure(cbind(X = seq_len(67), background)), exposure(background))
  expect_equal(exposure(cbind(background, pa = 0)), exposure(background))

  raw <- exp(1.5 * toy()$Z) / 8
  X <- seeded(rpoispp(raw))
  expect_caution(seeded(gof_model(1 - exp(-raw), X = X, nsim = 9)), "probability")
  expect_no_warning(seeded(gof_model(raw / max(raw), X = X, nsim = 9)))
})

test_that("cut proxies, band names, labelled codes and curved polygons are read rightly", {
  skip_if_not_installed("stars")
  maps <- terra::rast(
    terra::ext(box), nrows = 10, ncols = 10, nlyrs = 2, crs = "EPSG:32630", vals = 1:200
  )
  terra::writeRaster(
    stats::setNames(maps, c("bio12", "bio2")), file <- withr::local_tempfile(fileext = ".tif")
  )
  part <- stars::read_stars(file, proxy = TRUE)[, 3:5, 7:8]
  expect_equal(lapply(as_covariate(part), range), list(bio12 = c(63, 75), bio2 = c(163, 175)))
  cover <- maps[[1]] %% 2 * 254 + 1
  levels(cover) <- data.frame(id = c(1, 255), cover = c("forest", "unknown"))
  expect_equal(sum(is.na(as_covariate(cover, nodata = 255)$v)), 50)
  disc <- sf::st_as_sfc("CURVEPOLYGON(CIRCULARSTRING(0 0, 2 0, 0 0))")
  expect_equal(area(as_pattern(cbind(x = 1, y = 0.5), disc)), pi, tolerance = 0.01)
})

test_that("limits come before any values, and terra's objects outlast their session", {
  unread <- function(x, y) stop("a value was read")
  days <- rep(list(seeded(runifpoint(5))), 365)
  expect_refusal(gof_covariate(days, per_pattern(rep(list(unread), 365)), dimyx = 1000), "limit")
  expect_refusal(explain_pattern(days[[1]], rep(list(unread), 120)), "limit")

  cover <- terra::rast(
    terra::ext(0, 1, 0, 1), nrows = 4, ncols = 4, nlyrs = 2, crs = "", vals = rep(c(7, 9, 9, 8), 8)
  )
  for (k in 1:2) terra::coltab(cover, layer = k) <- data.frame(
    value = 7:9, col = c("red", "blue", "green")
  )
  for (maps in list(per_pattern(cover), per_pattern(cover[[1]], cover[[2]]))) {
    fit <- intensity_covariate(days[1:2], unserialize(serialize(maps, NULL)))
    expect_equal(levels(fit$domain$table$categories[[1]]), c("7", "8", "9"))
  }
  expect_refusal(gof_covariate(days[[1]], unserialize(serialize(cover, NULL))), "another R session")
})

test_that("one study gives one result, in any form of file, date and reference system", {
  seeded({
    maps <- terra::rast(
      terra::ext(5e5, 5.2e5, 5e6, 5.02e6), nrows = 10, ncols = 10, nlyrs = 3, crs = "EPSG:32632",
      vals = sample(300)
    )
    cells <- terra::xyFromCell(maps, sample(100, 90, TRUE)) + stats::runif(180, -900, 900)
    days <- as.Date("2021-03-01") + sample(0:91, 90, TRUE)
  })
  degrees <- sf::sf_project("EPSG:32632", "EPSG:4326", cells, authority_compliant = FALSE)
  pick <- function(...) list(...)[[sample(...length(), 1)]]
  result <- function(events, maps) {
    c(quietly(intensity_covariate(events, maps, bw = 30))$per_pixel)
  }
  expected <- result(split(data.frame(cells), format(days, "%m")), per_pattern(maps))
  seeded(for (case in seq_len(as.integer(Sys.getenv("PPGOF_RANDOM_CASES", 12)))) {
    table <- pick(
      data.frame(X = cells[, 1], Y = cells[, 2]), data.frame(Lat = degrees[, 2], Lon = degrees[, 1])
    )
    table$date <- format(
      days, pick("%F", "%d/%m/%Y", "%m/%d/%Y", "%Y-%m", "%FT10:00:00Z", "%d.%m.%Y")
    )
    separator <- pick(",", ";", "\t", "|")
    lines <- utils::capture.output(utils::write.table(
      table[sample(90), sample(3)],
      sep = separator, dec = if (separator == ";") "," else ".", row.names = FALSE,
      quote = pick(TRUE, FALSE)
    ))
    file <- written(
      lines, pick("UTF-8", "UTF-16LE"), pick("a.csv", "a.dat"), pick(file, gzfile, xzfile)
    )
    order <- sample(3)
    dated <- maps[[order]]
    terra::time(dated, tstep = pick("", "yearmonths")) <- as.Date(
      sprintf("2021-%02d-%s", 2 + order, pick("01", "15"))
    )
    expect_equal(result(file, dated), expected, tolerance = 1e-6, label = paste("case", case))
    rm(file)
  })
})
