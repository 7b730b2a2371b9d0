# Reads coordinates from whatever holds them. The result has `xy`, a matrix that
# may contain NA; the `input` and the `rows` that its points came from; and where known `marks`,
# `crs`, `window`, `lines`, `degrees`, a UTM `zone` and the `metres` in their unit.

read_points <- function(x, arg, coords = NULL) {
  if (inherits(x, "read_points")) {
    return(unclass(x))
  }
  x <- opened(x, arg, events = TRUE)
  if (is_xy_list(x)) x <- data.frame(x[c("x", "y")])
  if (inherits(x, "hyperframe")) {
    stop_input(
      arg, "is a hyperframe, and this question needs one pattern or shared ground.",
      "Give a column of patterns, or see `?samples`."
    )
  }
  if (is_collection(x)) {
    return(read_points(only_pattern(x, arg), arg, coords))
  }
  count <- if (inherits(x, "ppp")) x$n else NROW(if (inherits(x, "lpp")) x$data else x)
  check_limit(count, "events", arg, "events", "Analyse a subset or a subregion.")
  points <- points_by_class(x, arg, coords)
  if (!is.double(points$xy)) storage.mode(points$xy) <- "double"
  if (!is.finite(sum(points$xy, na.rm = TRUE))) stop_input(arg, "has infinite (Inf) coordinates.")
  points[c("given", "input")] <- list(nrow(points$xy), arg)
  points$rows <- points[["rows"]] %||% seq_len(points$given)
  points$crs <- points$crs %||% crs_of(x)
  note_points(points, class(x)[1])
  c(points, if (!inherits(x, c("ppp", "lpp"))) record_meaning(points$marks))
}

points_by_class <- function(x, arg, coords) {
  if (inherits(x, "ppp")) {
    list(xy = cbind(x$x, x$y), marks = x$marks, window = x$window)
  } else if (inherits(x, "lpp")) {
    points_from_lpp(x, arg)
  } else if (inherits(x, c("sf", "sfc"))) {
    points_from_sf(x, arg)
  } else if (inherits(x, "SpatVector")) {
    points_from_terra(x, arg)
  } else if (is.data.frame(x) || is.matrix(x)) {
    points_from_table(x, arg, coords)
  } else {
    stop_input(
      arg, "must be a ppp, sf or terra points, or a table of coordinates, not {.cls {class(x)}}."
    )
  }
}

is_xy_list <- function(x) {
  is_collection(x) && is.numeric(x[["x"]]) && length(x[["x"]]) == length(x[["y"]])
}

# A multipoint gives an event for each of its points, and an empty geometry a missing one.
points_from_sf <- function(x, arg) {
  shapes <- sf::st_geometry(x)
  rows <- seq_along(shapes)
  if (inherits(shapes, "sfc_POINT") && length(shapes) > 0) {
    xy <- sf::st_coordinates(shapes)[, 1:2, drop = FALSE]
  } else {
    empty <- lengths(shapes) == 0
    types <- setdiff(as.character(sf::st_geometry_type(shapes))[!empty], c("POINT", "MULTIPOINT"))
    if (length(types) > 0) {
      stop_input(
        arg, "must hold POINT geometries, not {types}.",
        "Use `sf::st_cast()` or `sf::st_centroid()`."
      )
    }
    parts <- lapply(
      shapes,
      function(p) if (length(p) == 0) cbind(NA, NA) else rbind(unclass(p))[, 1:2, drop = FALSE]
    )
    xy <- do.call(rbind, c(list(matrix(0, 0, 2)), parts))
    rows <- rep(rows, vapply(parts, nrow, integer(1)))
  }
  if (sf::st_axis_order() && isTRUE(sf::st_crs(shapes)$yx)) xy <- xy[, 2:1, drop = FALSE]
  marks <- if (inherits(x, "sf")) as.data.frame(sf::st_drop_geometry(x))[rows, , drop = FALSE]
  list(xy = unname(xy), marks = marks, rows = rows)
}

points_from_terra <- function(x, arg) {
  if (nrow(x) == 0) {
    return(list(xy = matrix(0, 0, 2)))
  }
  if (terra::geomtype(x) != "points") stop_input(arg, "must hold points, not {terra::geomtype(x)}.")
  vertices <- terra::geom(x)
  marks <- if (ncol(x) > 0) terra::as.data.frame(x)[vertices[, "geom"], , drop = FALSE]
  xy <- unname(vertices[, c("x", "y"), drop = FALSE])
  list(xy = xy, marks = marks, rows = vertices[, "geom"])
}

points_from_table <- function(x, arg, coords) {
  table <- unshifted_table(as.data.frame(x), arg)
  columns <- if (is.null(coords)) find_coordinates(table, arg) else named_coordinates(table, coords)
  table <- without_totals(table, columns, arg)
  places <- table_coordinates(table, columns, arg)
  note_facts(arg, Coordinates = toString(printable(names(table)[places$columns])))
  c(places[names(places) != "columns"], list(marks = table[-places$columns]))
}

names_degrees <- function(table, columns) {
  degree_axis(names(table)[columns[1]]) %in% 1 &&
    like_degrees(cbind(as.numeric(table[[columns[1]]]), as.numeric(table[[columns[2]]])))
}

# If a file's rows end in a separator, read.csv() takes the first column for row names, moves
# the others one to the left and leaves the last empty.
unshifted_table <- function(table, arg) {
  if (!looks_shifted(table)) {
    return(table)
  }
  named <- identical(names(table)[1], "row.names")
  first <- utils::type.convert(if (named) table[[1]] else rownames(table), as.is = TRUE)
  header <- if (named) names(table)[-1] else names(table)
  coordinates <- plain_names(header) %in% unlist(coordinate_names)
  # Row names that were written on purpose look the same, beside a column that is empty anyway.
  certain <- named || coordinates[length(header)] || (coordinates[1] && is.double(first))
  text <- "`{arg}` looks as if its rows ended in a comma, which shifts the columns by one."
  if (!certain) {
    warn_user(text, "If so, remove those commas from the file; if not, drop its empty last column.")
    return(table)
  }
  warn_user(text, "They have been shifted back.")
  stats::setNames(data.frame(first, table[-c(if (named) 1, ncol(table))], row.names = NULL), header)
}

looks_shifted <- function(table) {
  last <- if (ncol(table) > 1 && nrow(table) > 0) table[[ncol(table)]]
  is.logical(last) && all(is.na(last)) &&
    (identical(names(table)[1], "row.names") || is.character(attr(table, "row.names")))
}

only_pattern <- function(patterns, arg) {
  if (length(patterns) != 1) {
    stop_input(
      arg, "must be a ppp, sf or terra points, or a table of coordinates, not a list of patterns.",
      "Give one pattern here.", refusal = "one_pattern"
    )
  }
  patterns[[1]]
}
