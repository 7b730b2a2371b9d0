# Joins the tiles of one map.

# What is left of a tile's name without its place, as in "N20E010", "h18v04" or "dem_west".
tile_stem <- function(names) {
  words <- strsplit(series_stem(names), "_", fixed = TRUE)
  places <-
    "^([nsewhvrcxy]|[ns][ew]|(north|south)?(east|west)?|left|right|top|bottom|tile|part|[ab])$"
  vapply(words, function(own) paste(own[!grepl(places, own)], collapse = "_"), "")
}

# Tiles are layers of one name, time and system, each of which mostly covers its own ground.
with_tiles_joined <- function(layers, arg) {
  gridded <- which(vapply(layers, is_gridded, NA))
  frames <- lapply(layers[gridded], function(z) c(z$xrange, z$yrange))
  if (length(unique(frames)) < 2) {
    return(layers)
  }
  names <- rlang::names2(layers)[gridded]
  sources <- vapply(layers[gridded], function(z) attr(z, "source") %||% "", "")
  own_name <- names == sources
  dates <- name_dates(ifelse(nzchar(sources), sources, names))
  about <- vapply(
    layers[gridded], function(z) rlang::hash(list(crs_of(z), attr(z, "when")$value)), ""
  )
  keys <- paste(
    tile_stem(sources), ifelse(own_name | !nzchar(sources), tile_stem(names), names), about
  )
  # Numbers in names may be places. If some ground is covered twice, they are also dates or
  # variables.
  twice <- stats::ave(seq_along(keys), keys, FUN = function(k) anyDuplicated(frames[k])) > 0
  numbered <- ifelse(is.na(dates$year), sub("(\\d+).*", "\\1", names), "")
  keys[twice] <- paste(keys, numbered, dates$year, dates$month, dates$day)[twice]
  spent <- integer()
  for (own in split(seq_along(keys), keys)) {
    if (length(own) < 2 || !are_tiles(layers[gridded[own]])) next
    tell_user("Joined {length(own)} tiles of `{arg}` into one layer.")
    first <- gridded[own[1]]
    layers[[first]] <- mosaic(layers[gridded[own]])
    stem <- if (twice[own[1]]) numbered[own[1]] else tile_stem(names[own[1]])
    if (length(unique(names[own])) > 1 && (nzchar(stem) || !twice[own[1]])) {
      names(layers)[first] <- stem
    }
    spent <- c(spent, gridded[own[-1]])
  }
  layers[setdiff(seq_along(layers), spent)]
}

# Where tiles overlap a little, they must agree.
are_tiles <- function(tiles) {
  frames <- vapply(tiles, function(z) c(z$xrange, z$yrange), numeric(4))
  shared <- function(k) {
    pmax(outer(frames[k + 1, ], frames[k + 1, ], pmin) - outer(frames[k, ], frames[k, ], pmax), 0)
  }
  areas <- shared(1) * shared(3)
  shares <- (areas / outer(diag(areas), diag(areas), pmin)) * upper.tri(areas)
  if (max(shares) > 0.7) {
    return(FALSE)
  }
  pair <- which(shares == max(shares), arr.ind = TRUE)[1, ]
  along <- function(k) {
    ends <- c(max(frames[k, pair]), min(frames[k + 1, pair]))
    ends[1] + diff(ends) * (1:9 - 0.47) / 9
  }
  values <- if (max(shares) > 0.01) lapply(tiles[pair], values_at, along(1), along(3))
  if (is.factor(values[[1]])) values <- lapply(values, as.character)
  known <- !is.na(values[[1]]) & !is.na(values[[2]])
  a <- values[[1]][known]
  b <- values[[2]][known]
  !any(known) || mean(a == b) > 0.5 || isTRUE(is.numeric(a) && mean(abs(a - b)) < stats::sd(a) / 5)
}

# At the crossings of some x and y, with y changing fastest.
values_at <- function(layer, x, y) {
  reshape_cells(read_crossings(layer, cell_index(layer, 2, y), cell_index(layer, 1, x)), c)
}

# It has the finest tile's cells, and is missing where there is no tile.
mosaic <- function(tiles) {
  span <- function(name) range(unlist(lapply(tiles, `[[`, name)))
  finest <- function(name) min(vapply(tiles, `[[`, 1, name))
  extent <- c(span("xrange"), span("yrange"))
  dims <- round(diff(extent)[c(3, 1)] / c(finest("ystep"), finest("xstep")))
  read <- function(rows, columns) {
    x <- extent[1] + (columns - 0.5) * diff(extent[1:2]) / dims[2]
    y <- extent[3] + (rows - 0.5) * diff(extent[3:4]) / dims[1]
    values <- matrix(NA, length(y), length(x))
    levels <- NULL
    for (tile in tiles) {
      across <- which(x > tile$xrange[1] & x < tile$xrange[2])
      down <- which(y > tile$yrange[1] & y < tile$yrange[2])
      if (length(across) == 0 || length(down) == 0) next
      own <- values_at(tile, x[across], y[down])
      levels <- union(levels, levels(own))
      if (is.factor(own)) own <- match(levels(own), levels)[own]
      values[down, across] <- ifelse(is.na(values[down, across]), own, values[down, across])
    }
    if (is.null(levels)) values else factor(values, seq_along(levels), levels)
  }
  source <- raster_source(dims, extent, crs_of(tiles[[1]]), read)
  source$units <- tiles[[1]]$units
  files <- unique(unlist(lapply(tiles, attr, "file")))
  structure(
    with_meaning(source, tiles[[1]]), source = attr(tiles[[1]], "source"),
    file = paste0(length(tiles), " tiles", if (length(files) > 0) ": ", some_of(files, 3))
  )
}
