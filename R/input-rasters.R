# Turns the rasters of terra, stars, raster and sp, and x-y-z tables, into lists of layers.

is_raster <- function(x) {
  inherits(x, c(
    "im", "ppgof_raster", "ppgof_layers", "SpatRaster", "stars", "Raster",
    "SpatialPixelsDataFrame", "SpatialGridDataFrame"
  ))
}

# With `palette`, a colour table says that the values are categories.
raster_layers <- function(x, arg, palette = TRUE) {
  if (is_gridded(x)) {
    return(list(x))
  }
  if (inherits(x, "ppgof_layers")) {
    return(stats::setNames(lapply(seq_along(x), function(k) x[[k]]), names(x)))
  }
  package <- c("terra", "stars", "raster", "sp")[
    inherits(x, c("SpatRaster", "stars", "Raster", "Spatial"), which = TRUE) > 0
  ]
  if (package == "terra") notice_misread_netcdf(x, arg)
  layers <- blaming(arg, "could not be read", switch(package,
    terra = terra_layers(x, palette),
    stars = stars_layers(x, arg),
    raster = raster_package_layers(x, palette),
    sp = sp_layers(x, arg)
  ))
  with_stamps(layers, raster_stamps(x))
}

check_raster_size <- function(dims, arg) {
  advice <- "Use fewer pixels: give a smaller `dimyx` or `window`."
  check_limit(prod(dims), "pixels", arg, "pixels", advice)
  check_limit(max(dims), "side", arg, "pixels a side", advice)
}

terra_layers <- function(x, palette) {
  crs <- crs_of(x)
  coloured <- palette & terra::has.colors(x)
  logical <- terra::is.bool(x)
  factors <- terra::is.factor(x)
  legends <- terra::cats(x)
  template <- raster_source(dim(x)[1:2], as.vector(terra::ext(x)), crs, NULL)
  held <- list2env(list(x = x))
  files <- terra::sources(x, nlyr = TRUE)
  files <- rep(sub("^[A-Z0-9]+:\"(.*)\".*", "\\1", files$source), files$nlyr)
  layer <- function(k) {
    active <- if (factors[k]) terra::activeCat(x, k) + 1
    label <- if (factors[k]) function(codes) labelled(codes, legends[[k]], active)
    source <- template
    source$read <- function(rows, columns) {
      values <- read_band(held, k, rows, columns)
      if (factors[k]) {
        label(values)
      } else if (logical[k]) {
        values != 0
      } else if (coloured[k]) {
        factor(values)
      } else {
        values
      }
    }
    structure(
      source, label = label, band = list(held = held, number = k),
      file = if (isTRUE(nzchar(files[k]))) basename(files[k]),
      path = if (isTRUE(nzchar(files[k]))) files[k]
    )
  }
  stats::setNames(lapply(seq_len(terra::nlyr(x)), layer), names(x))
}

# A file may hold each cell's bands together, so that to read one is to read them all. This says
# which are about to be wanted, and the first read then fetches as many as fit in `batch_cells`.
announce_bands <- function(layers, wanted = TRUE) {
  bands <- Filter(Negate(is.null), lapply(layers, attr, "band"))
  for (band in bands) band$held$wanted <- band$held$ready <- NULL
  if (wanted) for (band in bands) band$held$wanted <- c(band$held$wanted, band$number)
}

batch_cells <- 2.5e7

read_band <- function(held, k, rows, columns) {
  held$x <- revived(held$x)
  key <- as.character(k)
  if (!is.null(held$ready[[key]]) && !identical(held$part, list(rows, columns))) {
    held$wanted <- held$ready <- NULL
  }
  if (is.null(held$ready[[key]])) {
    count <- max(batch_cells %/% (as.numeric(length(rows)) * length(columns)), 1)
    bands <- utils::head(union(k, held$wanted), count)
    held$wanted <- setdiff(held$wanted, bands)
    held$ready <- stats::setNames(read_terra(held$x[[bands]], rows, columns), bands)
    held$part <- list(rows, columns)
  }
  on.exit(held$ready[[key]] <- NULL)
  held$ready[[key]]
}

read_terra <- function(x, rows, columns) {
  if (!terra::hasValues(x)) stop("it has no values.")
  # GDAL would otherwise keep up to a twentieth of the machine's memory of what it has read.
  cache <- terra::gdalCache()
  terra::gdalCache(min(cache, 128))
  terra::readStart(x)
  on.exit({
    terra::readStop(x)
    terra::gdalCache(cache)
  })
  # GDAL only warns of a part of a file that it cannot read.
  fetch <- function(...) {
    withCallingHandlers(terra::readValues(x, ...), warning = function(w) {
      if (grepl("GDAL error", conditionMessage(w))) stop("it is damaged. ", conditionMessage(w))
    })
  }
  read_from_top(fetch, nrow(x), rows, columns, terra::nlyr(x))
}

raster_package_layers <- function(x, palette) {
  layer <- function(k) {
    single <- if (inherits(x, "RasterLayer")) x else x[[k]]
    fetch <- function(...) raster::getValuesBlock(single, ...)
    label <- if (raster::is.factor(single)) {
      function(codes) labelled(codes, raster::levels(single)[[1]], 2)
    }
    read <- function(rows, columns) {
      values <- read_from_top(fetch, nrow(x), rows, columns)[[1]]
      if (!is.null(label)) {
        label(values)
      } else if (palette && length(raster::colortable(single)) > 0) {
        factor(values)
      } else if (raster::dataType(single) == "LOG1S") {
        values != 0
      } else {
        values
      }
    }
    structure(raster_source(dim(x)[1:2], raster::extent(x)[1:4], crs_of(x), read), label = label)
  }
  stats::setNames(lapply(seq_len(raster::nlayers(x)), layer), names(x))
}

# `legend` has the codes first. Its `active` column gives the labels if that is text; a column of
# numbers, such as cell counts or colours, would merge classes by chance.
labelled <- function(values, legend, active) {
  is_text <- function(column) {
    !is.numeric(column) && anyNA(suppressWarnings(as.numeric(stats::na.omit(as.character(column)))))
  }
  text <- setdiff(which(vapply(legend, is_text, logical(1))), 1)
  column <- c(intersect(active, text), text, 1)[1]
  codes <- sort(unique(c(values)))
  labels <- as.character(legend[[column]])[match(codes, legend[[1]])]
  factor(values, codes, ifelse(is.na(labels) | labels == "", codes, labels))
}

stars_layers <- function(x, arg) {
  # A proxy that has been cut or computed on is right only as stars itself reads it.
  cut <- any(vapply(stars::st_dimensions(x), function(axis) axis$from > 1, NA))
  if (inherits(x, "stars_proxy") && (cut || length(attr(x, "call_list")) > 0)) {
    check_raster_size(dim(x)[1:2], arg)
    x <- stars::st_as_stars(x)
  }
  about <- stars::st_dimensions(x)
  plane <- match(attr(about, "raster")$dimensions, names(about))
  if (anyNA(plane) || !identical(stars::st_raster_type(x), "regular")) {
    stop_input(
      arg, "must be a regular raster, but is {stars::st_raster_type(x)}.",
      "Give the name of its NetCDF file, or resample it with `stars::st_warp()`."
    )
  }
  dims <- unname(dim(x)[plane])
  steps <- vapply(about[plane], function(axis) as.numeric(axis$delta), numeric(1))
  ascending <- Map(function(n, step) if (step > 0) seq_len(n) else rev(seq_len(n)), dims, steps)
  bands <- prod(dim(x)) / prod(dims)
  layer <- function(band, attribute) {
    read <- function(rows, columns) {
      at <- list(ascending[[1]][columns], ascending[[2]][rows])
      read_stars_part(x[attribute], plane, at, band)
    }
    raster_source(rev(dims), as.numeric(sf::st_bbox(x))[c(1, 3, 2, 4)], crs_of(x), read)
  }
  all <- expand.grid(band = seq_len(bands), attribute = names(x), stringsAsFactors = FALSE)
  stats::setNames(Map(layer, all$band, all$attribute), stars_names(x, plane, all, bands))
}

stars_names <- function(x, plane, all, bands) {
  named <- if (length(dim(x)) == 3) stars::st_get_dimension_values(x, setdiff(1:3, plane))
  if (bands > 1 && (is.character(named) || is.factor(named))) {
    paste0(if (length(x) > 1) paste0(all$attribute, "_"), named[all$band])
  } else {
    paste0(all$attribute, if (bands > 1) all$band)
  }
}

# `at` has the positions along x and y, which are the dimensions `plane` of the one attribute.
read_stars_part <- function(x, plane, at, band) {
  if (inherits(x, "stars_proxy")) {
    spans <- lapply(at, function(positions) min(positions):max(positions))
    check_raster_size(lengths(spans), "covariate")
    index <- replace(rep(list(rlang::missing_arg()), length(dim(x)) + 1), plane + 1, spans)
    x <- stars::st_as_stars(do.call(`[`, c(list(x), index)))
    at <- lapply(at, function(positions) positions - min(positions) + 1)
  }
  strides <- cumprod(c(1, dim(x)))[seq_along(dim(x))]
  first <- 1 + sum((arrayInd(band, c(dim(x)[-plane], 1)) - 1) * c(strides[-plane], 0))
  cells <- outer((at[[2]] - 1) * strides[plane[2]], first + (at[[1]] - 1) * strides[plane[1]], `+`)
  reshape_cells(x[[1]], function(v) v[c(cells)])
}

sp_layers <- function(x, arg) {
  grid <- sp::gridparameters(x)
  check_raster_size(grid$cells.dim, arg)
  start <- grid$cellcentre.offset - grid$cellsize / 2
  end <- start + grid$cellsize * grid$cells.dim
  at <- floor(t((t(sp::coordinates(x)) - start) / grid$cellsize))
  frame <- list(
    dim = rev(grid$cells.dim), xrange = c(start[1], end[1]), yrange = c(start[2], end[2])
  )
  rows <- match(seq_len(prod(frame$dim)), at[, 2] + frame$dim[1] * at[, 1] + 1)
  lapply(x@data, function(values) new_image(values[rows], frame, crs_of(x)))
}

# A layer for each column of a table whose rows are cells of a regular grid; NULL if they are not.
table_layers <- function(table, columns, crs, arg) {
  axes <- lapply(columns, function(k) regular_axis(numeric_column(table, k, arg)))
  if (any(lengths(axes) == 0) || ncol(table) < 3) {
    return(NULL)
  }
  dims <- c(axes[[2]]$count, axes[[1]]$count)
  cells <- axes[[2]]$position + dims[1] * (axes[[1]]$position - 1)
  if (anyDuplicated(cells) > 0 || nrow(table) < prod(dims) / 20) {
    return(NULL)
  }
  frame <- list(dim = dims, xrange = axes[[1]]$range, yrange = axes[[2]]$range)
  rows <- match(seq_len(prod(dims)), cells)
  lapply(table[-columns], function(values) new_image(values[rows], frame, crs))
}

# Each value's position among evenly spaced ones; NULL if they are not so, but for rounding.
regular_axis <- function(values) {
  distinct <- sort(unique(values), na.last = TRUE)
  if (length(distinct) < 2 || anyNA(distinct)) {
    return(NULL)
  }
  span <- diff(range(distinct))
  gaps <- diff(distinct)
  step <- span / sum(round(gaps / min(gaps[gaps > 1e-9 * span])))
  position <- (values - distinct[1]) / step
  if (max(abs(position - round(position))) < 0.05) {
    list(
      position = round(position) + 1, count = round(span / step) + 1,
      range = range(distinct) + c(-step, step) / 2
    )
  }
}

# `frame` has the image's `dim`, `xrange` and `yrange`, and may have `units`.
new_image <- function(values, frame, crs = NULL) {
  if (is.character(values)) values <- factor(values)
  dim(values) <- frame$dim
  image <- spatstat.geom::im(
    values,
    xrange = frame$xrange, yrange = frame$yrange, unitname = frame$units %||% crs_unit(crs)
  )
  attr(image, "crs") <- crs
  image
}
