# Which columns of a table hold the coordinates.

coordinate_names <- list(
  plain = list(c("x", "xcoord", "coordx"), c("y", "ycoord", "coordy")),
  degrees = list(
    c(
      "lon", "long", "lng", "longitude", "decimallongitude", "ddlong", "ddlon", "londd", "longdd",
      "longitud", "longitudine", "lengtegraad", "laengengrad", "lngengrad"
    ),
    c(
      "lat", "latitude", "decimallatitude", "ddlat", "latdd", "latitud", "latitudine",
      "breedtegraad", "breitengrad"
    )
  ),
  grid = list(
    c("easting", "east", "eastings", "utme", "rechtswert"),
    c("northing", "north", "northings", "utmn", "hochwert")
  )
)

# Lower-case ASCII letters and digits only, for comparison with the names that we know.
plain_names <- function(names) {
  gsub("[^a-z0-9]", "", tolower(without_mark(gsub("[^ -~]", "", names, useBytes = TRUE))))
}

# make.names() turns a byte-order mark into "X.U.FEFF.", "X..." and so on.
without_mark <- function(names) {
  sub("^X?[.<]U[.+]FEFF[.>]|^X[.]+(?=[A-Za-z])(?!(?i)coord)|^\u00ef[.][.]", "", names, perl = TRUE)
}

# The words of each name, as in "startLat" or "LONG_WGS84".
name_words <- function(names) {
  names <- without_mark(gsub("[^ -~]", "", names, useBytes = TRUE))
  parted <- gsub("(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\\d)", " ", names, perl = TRUE)
  strsplit(trimws(gsub("[^a-z0-9]+", " ", tolower(parted))), " ", fixed = TRUE)
}

# Whether each name has the word for the first or the second axis of a `kind`; NA for neither.
named_axis <- function(names, kind) {
  axis <- function(words, whole) {
    found <- vapply(coordinate_names[[kind]], function(own) any(c(words, whole) %in% own), NA)
    if (sum(found) == 1) which(found) else NA_integer_
  }
  as.integer(unlist(Map(axis, name_words(names), plain_names(names))))
}

degree_axis <- function(names) named_axis(names, "degrees")

# Pairs of columns that may be x and y. Those whose whole names are known come first. Then come
# names that differ only in the word for the axis, such as POINT_X and POINT_Y; and then, if
# `single`, a column that may hold both.
coordinate_pairs <- function(names, single = TRUE) {
  plain <- plain_names(names)
  if (identical(plain, c("v1", "v2")) || identical(plain, c("x1", "x2"))) {
    return(list(1:2))
  }
  # write.csv() adds row names, which come back as a column called X.
  if (identical(names[1], "X") && sum(plain == "x") > 1) plain[1] <- names[1] <- ""
  crossed <- function(x, y) Map(c, rep(x, each = length(y)), rep(y, length(x)))
  known <- lapply(unname(coordinate_names), function(own) {
    crossed(which(plain %in% own[[1]]), which(plain %in% own[[2]]))
  })
  pairs <- do.call(c, known)
  if (length(pairs) == 0) pairs <- do.call(c, lapply(names(coordinate_names), worded_pairs, names))
  if (length(pairs) == 0 && single) pairs <- as.list(which(plain %in% place_names))
  pairs
}

place_names <- c(
  "location", "geometry", "geom", "thegeom", "wkt", "point", "coordinates", "coords", "latlon",
  "latlong", "latlng", "lonlat", "geolocation", "geopoint", "position"
)

worded_pairs <- function(kind, names) {
  axis <- named_axis(names, kind)
  sides <- c(
    unlist(coordinate_names[[kind]]), "e", "w", "n", "s", "east", "west", "north", "south", "deg",
    "dd"
  )
  rest <- vapply(name_words(names), function(words) toString(setdiff(words, sides)), "")
  # These describe a place, and do not give it.
  other <- "\\b(min|max|sec|minutes|seconds|err|error|sd|dir|ref|hem|hemisphere|wind|size|res)\\b"
  first <- which(axis == 1 & !grepl(other, rest))
  second <- which(axis == 2)[match(rest[first], rest[which(axis == 2)])]
  Map(c, first[!is.na(second)], second[!is.na(second)])
}

find_coordinates <- function(table, arg) {
  pairs <- coordinate_pairs(names(table), FALSE)
  if (length(pairs) == 0) pairs <- as.list(which(vapply(table, holds_places, NA)))
  if (length(pairs) == 0) stop_no_coordinates(table, arg)
  if (length(pairs) == 1) {
    return(unname(pairs[[1]]))
  }
  # Of several forms of the same places, the fullest is taken, and degrees before others.
  forms <- lapply(pairs, function(pair) some_coordinates(table, pair))
  known <- vapply(forms, function(xy) sum(stats::complete.cases(xy)), 1)
  best <- order(-known, is.na(degree_axis(names(table)[vapply(pairs, `[`, 1, 1)])))[1]
  columns <- toString(dQuote(printable(names(table)[unique(unlist(pairs))]), FALSE))
  if (!all(vapply(forms[known > 0], are_same_places, NA, forms[[best]]))) {
    stop_input(
      arg, paste0("has several columns that could be coordinates: ", unbraced(columns), "."),
      "Choose two with `as_pattern(x, coords = )`."
    )
  }
  tell_user(paste(
    "`{arg}` has its places in {columns}, of which",
    "{.val {names(table)[pairs[[best]]]}} {?is/are} used. `coords` in `as_pattern()`",
    "chooses others."
  ))
  unname(pairs[[best]])
}

some_coordinates <- function(table, columns) {
  rows <- evenly(nrow(table), 500)
  part <- table[rows, columns, drop = FALSE]
  held_back(table_coordinates(part, seq_along(columns), "X"))$value$xy %||% cbind(NA, NA)
}

# Is one set of coordinates a smooth function of the other, as a projection makes it? The start and
# the end of a track are not, since they are in one system and differ.
are_same_places <- function(a, b) {
  both <- stats::complete.cases(a, b) & rowSums(abs(a)) > 0 & rowSums(abs(b)) > 0
  a <- a[both, , drop = FALSE]
  b <- b[both, , drop = FALSE]
  if (nrow(a) > 0 && max(abs(a - b)) < 1e-4) {
    return(TRUE)
  }
  if (nrow(a) < 10 || like_degrees(a) == like_degrees(b)) {
    return(FALSE)
  }
  b <- scale(b, scale = FALSE)
  left <- stats::lm.fit(cbind(1, b, b^2, b[, 1] * b[, 2]), a)$residuals
  all(colSums(left^2) <= 0.01 * colSums(scale(a, scale = FALSE)^2))
}

stop_no_coordinates <- function(table, arg) {
  unsplit <- ncol(table) == 1 || any(grepl("[;\t]", unlist(utils::head(table, 3)), useBytes = TRUE))
  advice <- if (unsplit) {
    "The file may have another separator, such as semicolons: give its name, or try `read.csv2()`."
  } else {
    "Name them with `as_pattern(x, coords = )`."
  }
  stop_input(
    arg,
    "has no coordinate columns (x and y, or lon and lat) among {.val {printable(names(table))}}.",
    advice
  )
}

printable <- function(text) iconv(text, "UTF-8", "UTF-8", sub = "?")

named_coordinates <- function(table, coords) {
  columns <- if (is.character(coords)) vapply(coords, column_number, 1, table = table)
  whole <- length(columns) == 2 || (length(columns) == 1 && isTRUE(holds_places(table[[columns]])))
  if (anyNA(columns) || !whole || anyDuplicated(columns) > 0) {
    stop_input(
      "coords", "must name two of the columns {.val {printable(names(table))}}, or one with both."
    )
  }
  stats::setNames(columns, names(coords))
}
