places <- seeded(data.frame(lon = round(runif(12, -72, -71), 5), lat = round(runif(12, 42, 43), 5)))
lon <- places$lon
lat <- places$lat

expect_places <- function(x, ..., says = NULL, at = places, tolerance = 1e-7) {
  heard <- overheard(as_pattern(x, ...))
  expect_equal(coords(heard$value), at, tolerance = tolerance, ignore_attr = TRUE)
  for (text in says) expect_match(heard$said, text)
}

sexagesimal <- function(v, side, marks = c("\u00b0", "'", "\"")) {
  seconds <- round(abs(v) * 3600, 3)
  paste0(
    seconds %/% 3600, marks[1], seconds %/% 60 %% 60, marks[2], round(seconds %% 60, 3), marks[3],
    side
  )
}

test_that("any mixture of the ways to write a table gives the same places", {
  parts <- list(
    separator = c(",", ";", "\t", "|"),
    top = list(
      NULL, c("Fires, north; by latitude", ""), c("# made: 2020-03-01", "# lon is east"), "Table 3"
    ),
    names = list(
      c("lon", "lat"), c("LONG_WGS84", "LAT_WGS84"), c("location-long", "location-lat"),
      c("Longitude (deg)", "Latitude (deg)")
    ),
    comment = c("", "", "# "), units = c(FALSE, TRUE), order = list(1:4, c(3, 2, 1, 4), 4:1),
    foot = list(NULL, c("", "Source: survey office, 2020, v2, draft, revised"), "12 rows", "# end"),
    write = list(
      as.character, function(v) sexagesimal(v, ifelse(v < 0, "W", "N")),
      function(v) paste0(abs(v), ifelse(v < 0, " W", " N")), function(v) sub("-", "\u2212", v)
    ),
    missing = c("n/a", "", "NULL", "-")
  )
  withr::local_seed(1)
  for (round in 1:60) {
    form <- lapply(parts, function(choices) choices[[sample(length(choices), 1)]])
    cells <- cbind(
      id = 1:13, c(form$write(lon), form$missing), c(form$write(lat), form$missing), "dry wood"
    )
    cells <- rbind(
      c("id", form$names, "fuel"), if (form$units) c("", "degrees_east", "degrees_north", ""),
      cells[c(1:5, 13, 6:12), ]
    )
    rows <- apply(cells[, form$order], 1, paste, collapse = form$separator)
    rows[1] <- paste0(form$comment, rows[1])
    expect_places(text_file(c(form$top, rows, form$foot)), says = "Dropped 1 row")
  }
})

test_that("thousands are told from decimals, or the doubt is named and can be settled", {
  metres <- data.frame(x = c(412345, 498001, 450500), y = c(4212345, 4298001, 4250500))
  marked <- function(v, mark) formatC(v, format = "d", big.mark = mark, decimal.mark = "^")
  file <- function(mark, sep, y = metres$y, names = c("x", "y")) {
    text_file(paste(c(names[1], marked(metres$x, mark)), c(names[2], marked(y, mark)), sep = sep))
  }
  for (mark in c(",", ".", " ", "'")) expect_places(file(mark, ";"), at = metres)
  unsure <- file(",", "\t", metres$y - 4e6)
  short <- transform(metres, y = y - 4e6)
  expect_places(unsure, at = short / 1000, says = "thousands or decimals")
  expect_places(unsure, dec = ".", at = short)
  expect_refusal(as_pattern(unsure, dec = ";"), "`dec`")
})

test_that("places in one column, in parts, swapped or twice over are found", {
  expect_places(data.frame(id = 1:12, geom = sprintf("POINT (%s %s)", lon, lat)))
  pairs <- data.frame(where = sprintf("(%s, %s)", lat, lon))
  expect_places(pairs, says = "which is first")
  expect_places(pairs, coords = c(x = "where"), at = rev(places))
  expect_places(places, coords = c("lat", "lon"), says = "swapped")
  expect_places(
    data.frame(lon = lat, lat = lon - 50), at = data.frame(lon - 50, lat), says = "swapped"
  )
  expect_places(data.frame(lat, NS = "N", lon = -lon, EW = "W"), says = "EW")
  expect_places(data.frame(lat, lon_W = -lon, lat_N = lat)[-1], says = "lon_W")
  expect_places(
    data.frame(lat_deg = 42, lat_min = 60 * (lat - 42), lon_deg = -71, lon_min = -60 * (lon + 71))
  )
  expect_places(cbind(places, X = 3e5 + 8e4 * lon, Y = 1e5 * lat), says = "coords")
  expect_refusal(as_pattern(data.frame(lon = "71\u00b075'W", lat = "42N")), "decimal degrees")
  expect_places(rbind(places, -999, c(-71.5, 425)), says = "2 events of `x` with an impossible")
  expect_refusal(
    quietly(as_pattern(data.frame(x = lat, y = lon), c(-72, -71, 42, 43))), "would if x and y"
  )
})

test_that("columns of UTM zones are used", {
  skip_if_not_installed("sf")
  zone <- ifelse(lon < -71.5, 18, 19)
  utm <- t(
    mapply(
      function(x, y, k) sf::sf_project("OGC:CRS84", paste0("EPSG:326", k), cbind(x, y)), lon, lat,
      zone
    )
  )
  X <- quietly(
    as_pattern(data.frame(easting = utm[, 1], northing = utm[, 2], zone = paste0(zone, "T")))
  )
  expect_equal(
    project(cbind(X$x, X$y), attr(X, "crs"), wgs84, "x"), cbind(lon, lat), ignore_attr = TRUE
  )
})

test_that("JSON records and workbooks are read as tables are", {
  skip_if_not_installed("jsonlite")
  records <- sprintf(
    "{\"id\":%d,\"location\":{\"latitude\":\"%s\",\"longitude\":%s}}", 1:12, lat, lon
  )
  array <- paste0("[", toString(records), "]")
  for (text in list(array, records, sprintf("{\"count\":12,\"results\":%s}", array))) {
    expect_places(text_file(text, "events.json"))
  }
  expect_refusal(as_pattern(text_file(substr(array, 1, 200), "cut.json")), "JSON that is damaged")
  skip_if_not_installed("readxl")
  skip_if_not_installed("sf")
  sheet <- data.frame(
    Fires = c(NA, "lon", "deg", lon, "Source: us"), north = c(NA, "lat", "deg", lat, NA)
  )
  sf::st_write(sheet, path <- tempfile(fileext = ".xlsx"), quiet = TRUE)
  expect_places(path, says = "Source: us")
})

test_that("labels stay as they were written, however their letters are composed", {
  file <- text_file(c("lon,lat,plot", paste(lon, lat, c("1.1", "1.10", "01.1"), sep = ",")))
  expect_equal(nlevels(marks(quietly(as_pattern(file, marks = "plot")))), 3)
  for (as_is in list(identity, factor)) {
    table <- cbind(places, cause = as_is(c("\u00e9t\u00e9", "e\u0301te\u0301")))
    expect_equal(levels(marks(quietly(as_pattern(table, marks = "cause")))), "\u00e9t\u00e9")
  }
})

test_that("a cut or damaged archive is an error, and a whole one is read at any depth", {
  skip_if(!nzchar(Sys.which("zip")))
  rows <- c("lon,lat", paste(lon, lat, sep = ","))
  packed <- function(open, lines = rows, path = tempfile(), mode = "wb") {
    writeLines(lines, connection <- open(path, mode))
    close(connection)
    path
  }
  withr::local_dir(new_folder())
  text_file(rows[1:7], "2019/01/street.csv", ".")
  text_file(rows[-(2:7)], "2019/02/street.csv", ".")
  text_file("Places were moved, a little.", "2019/terms.txt", ".")
  utils::zip("inner.zip", "2019", "-qr", zip = "zip")
  utils::zip("outer.zip", "inner.zip", "-q", zip = "zip")
  utils::tar("all.tar.gz", "2019", "gzip", tar = "internal")
  joined <- packed(gzfile, rows[8:13], packed(gzfile, rows[1:7]), "ab")
  paths <- c("outer.zip", "all.tar.gz", joined, vapply(c(gzfile, bzfile, xzfile), packed, ""))
  for (path in paths) {
    expect_places(path)
    bytes <- readBin(path, "raw", 1e5)
    writeBin(utils::head(bytes, -length(bytes) %/% 4), cut <- tempfile())
    expect_refusal(as_pattern(cut), "damaged or cut short")
    middle <- length(bytes) - length(bytes) %/% if (path == "outer.zip") 2 else 4
    writeBin(replace(bytes, middle + 0:3, as.raw(170)), cut)
    expect_refusal(as_pattern(cut), "damaged or cut short")
  }
  text_file(rows, "2019/background.csv", ".")
  expect_refusal(quietly(as_pattern("2019")), "3 files of data")
  expect_places("2019", layer = "street")
})

test_that("what a table says of its units, signs and systems is used", {
  expect_places(text_file(c("lon,lat", "degrees_west,degrees_north", paste(-lon, lat, sep = ","))))
  expect_places(text_file(c("lon\tlat", "16s\t16s", paste(lon, lat, sep = "\t"))), says = "16s")
  rows <- paste(1:12, lon, lat, sep = ",")
  expect_places(text_file(c("id,lon,lat", rows, "Mean,-71.5,42.5", "Max,-71,43")), says = "row 13")
  expect_places(cbind(places, brand = c("Shell", "Total")))
  expect_places(c(text_file(c("id,lon,lat", rows[1:5])), text_file(c("n,lon,lat", rows[6:12]))))
  west <- text_file(c("lon_deg,lon_min,lat", "-0,30,51", "0,15,52"))
  expect_places(west, at = data.frame(x = c(-0.5, 0.25), y = 51:52))
  expect_places(cbind(places, geodeticDatum = "ED50"), says = "ED50")
  skip_if_not_installed("sf")
  metres <- data.frame(x = 4e5 + 1000 * 1:12, y = 45e5 + 1000 * (1:12)^2)
  expect_places(stats::setNames(metres / 1000, c("x_km", "y_km")), crs = 25830, at = metres)
  extended <- text_file(
    c("id,geom", sprintf("%d,SRID=25830;POINT(%.0f %.0f)", 1:12, metres$x, metres$y))
  )
  for (x in list(extended, cbind(metres, epsg = 25830))) {
    expect_places(x, at = metres)
    expect_match(attr(quietly(as_pattern(x)), "crs"), "ETRS89")
  }
})
