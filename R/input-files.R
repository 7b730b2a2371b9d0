# File names and the classes of sp, as the objects that the other readers take.

opened <- function(x, arg) {
  need_package_of(x, arg)
  if (inherits(x, "PackedSpatRaster")) {
    terra::rast(x)
  } else if (inherits(x, "PackedSpatVector")) {
    terra::vect(x)
  } else if (inherits(x, "Spatial") && !is_raster(x)) {
    need_package("sf", arg)
    sf::st_as_sf(x)
  } else if (rlang::is_string(x) && !x %in% c("x", "y")) {
    read_file(x, arg)
  } else {
    x
  }
}

read_file <- function(path, arg) {
  if (!file.exists(path)) {
    stop_input(arg, "must be data or the name of a file, but there is no file {.file {path}}.")
  }
  if (grepl("[.](csv|tsv|txt|xyz)$", path, ignore.case = TRUE)) {
    return(blaming(arg, "could not be read", read_text_table(path)))
  }
  vector <- grepl("[.](shp|gpkg|geojson|json|kml|gml|fgb)$", path, ignore.case = TRUE)
  need_package(if (vector) "sf" else "terra", arg)
  blaming(arg, "could not be read", {
    if (vector) sf::st_read(path, quiet = TRUE) else suppressWarnings(terra::rast(path))
  })
}

# The first line shows the separator, and whether there is a header.
read_text_table <- function(path) {
  lines <- readLines(path, 2, warn = FALSE)
  if (length(lines) == 0) stop("the file is empty.")
  # Excel may start a file with a line that names the separator.
  skip <- as.integer(grepl("^\"?sep=.\"?$", lines[1], useBytes = TRUE))
  first <- lines[1 + skip]
  separators <- c("\t", ";", ",")
  separator <- c(separators[vapply(separators, grepl, NA, first, useBytes = TRUE)], "")[1]
  header <- grepl("[^-+0-9.eE,;[:space:]]", first, useBytes = TRUE)
  commas <- separator == ";" && any(grepl("[0-9],[0-9]", readLines(path, 20, warn = FALSE)))
  table <- utils::read.table(
    path, header, separator, "\"",
    dec = if (commas) "," else ".", skip = skip, fill = TRUE, comment.char = "",
    check.names = FALSE
  )
  if (!header && ncol(table) > 1) names(table)[1:2] <- c("x", "y")
  table
}
