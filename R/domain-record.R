# What a domain adds to the record: facts about its inputs, and a small picture of them.

system_text <- function(crs) if (is.null(crs)) "None stated" else crs_text(crs)

note_points <- function(points, class) {
  marks <- mark_frame(points)
  numeric <- names(Filter(function(column) is.numeric(column) && !is_dates(column), marks))
  note_facts(
    points$input, Kind = class,
    System = if (is.null(points$crs) && isTRUE(points$degrees)) {
      "Longitude and latitude"
    } else {
      system_text(points$crs)
    },
    `Numeric marks` = if (length(numeric) > 0) {
      paste(some_of(printable(numeric), 8), "(ignored: each row is one event)")
    }
  )
}

# Layers that share their file and grid, as those of a stack do, are described at little cost.
note_layers <- function(layers, columns) {
  kinds <- raster_kinds(layers)
  grids <- lapply(layers[!duplicated(kinds)], function(layer) {
    if (is_gridded(layer)) c(System = system_text(crs_of(layer)), Grid = grid_text(layer))
  })[match(kinds, unique(kinds))]
  for (k in seq_along(layers)) {
    period <- attr(layers[[k]], "period")
    values <- if (is.factor(columns[[k]])) {
      "Categories"
    } else if (isTRUE(period > 0)) {
      paste("Angles with a period of", signif(period, 4))
    } else {
      "Numbers"
    }
    note_facts(
      names(layers)[k], File = attr(layers[[k]], "file"),
      grids[[k]] %||% c(Grid = "None: shapes or a function"),
      Values = values
    )
  }
}

grid_text <- function(layer) {
  sprintf(
    "%d rows of %d cells, each %s by %s; %s", layer$dim[1], layer$dim[2], signif(layer$xstep, 4),
    signif(layer$ystep, 4), extent_text(layer)
  )
}

note_window <- function(region) {
  note_facts(
    "window",
    Kind = if (region$guessed) {
      "None was given, so it is that of the data"
    } else if (is.null(region[["lines"]])) {
      region$window$type
    },
    System = system_text(region$crs), Extent = extent_text(region$window)
  )
}

# A picture has at most this many pixels a side, and this many points of each kind.
picture_side <- 80
picture_points <- 1000

# Each layer's values on a coarse copy of the `grid`, as bytes from 1 to 255, and 0 where missing.
layer_sketches <- function(grid, columns) {
  shape <- pmin(grid$shape, pmax(round(picture_side * grid$shape / max(grid$shape)), 1))
  at <- lapply(1:2, function(k) floor((seq_len(shape[k]) - 0.5) * grid$shape[k] / shape[k]))
  pixels <- rep(at[[1]], each = shape[2]) * grid$shape[2] + at[[2]] + 1
  sites <- pmax(findInterval(pixels, grid$pixels), 1)
  sites[grid$pixels[sites] != pixels] <- NA
  sketch <- function(values) {
    values <- values[sites]
    known <- as.numeric(values)[is.finite(values)]
    ends <- if (length(known) > 0) range(known) else c(0, 1)
    bytes <- 1 + round(254 * (as.numeric(values) - ends[1]) / max(diff(ends), 1e-300))
    list(
      bytes = as.raw(replace(bytes, !is.finite(bytes), 0)), range = ends, levels = levels(values)
    )
  }
  list(
    dim = rev(shape), xrange = grid$origin[1] + c(0, grid$shape[1] * grid$step[1]),
    yrange = grid$origin[2] + c(0, grid$shape[2] * grid$step[2]), layers = lapply(columns, sketch)
  )
}

# `used` has the rows of each of the region's sets of points that are events in the end. The
# `sketches` are a function, since only one pattern is pictured.
note_picture <- function(region, sketches, used) {
  draw <- function() {
    some <- function(wanted) {
      own <- function(set, rows) {
        taken <- if (length(rows) == length(set$kept)) TRUE else set$kept %in% rows
        rows <- if (isTRUE(taken)) seq_len(length(rows) * wanted) else which(taken == wanted)
        set$xy[rows[evenly(length(rows), picture_points)], , drop = FALSE]
      }
      xy <- do.call(rbind, unname(Map(own, region$points[seq_along(used)], used)))
      xy[evenly(nrow(xy), picture_points), , drop = FALSE]
    }
    window <- region$window
    pattern <- if (length(used) == 1) setdiff(names(region$points)[1], c("", "pattern 1"))
    rings <- if (window$type == "polygonal") window$bdry else list(spatstat.geom::corners(window))
    if (window$type != "polygonal") rings[[1]] <- lapply(rings[[1]], `[`, c(1, 2, 4, 3))
    rings <- rings[utils::head(order(-lengths(lapply(rings, `[[`, "x"))), 20)]
    outline <- function(ring) cbind(ring$x, ring$y)[evenly(length(ring$x), 500), , drop = FALSE]
    marks <- list(events = some(TRUE), dropped = some(FALSE), outlines = lapply(rings, outline))
    c(if (!is.null(sketches)) sketches(), marks, list(pattern = pattern))
  }
  signal_entry(size = sum(lengths(used)), draw = draw)
}

# Notes that some `rows` of a set of points are dropped.
note_rows <- function(points, rows, reason) {
  input <- if (length(points$input) > 1) points$input[rows] else points$input
  note_dropped(input, points[["rows"]][rows], reason)
}

# All that is learnt once the `points` of a region are on the sites of a `raster`. Some `fates` say
# which were `found` there and `exposed`. The first `count` sets are events.
note_domain <- function(region, raster, maps, points, fates, count) {
  note_window(region)
  note_layers(maps, raster$columns)
  sets <- structure(points$set, levels = as.character(seq_along(region$points)), class = "factor")
  by_set <- function(wanted) split(only(points$kept, wanted), only(sets, wanted))
  lose <- function(lost, reason) {
    if (any(lost)) Map(note_rows, region$points, by_set(lost), reason)
  }
  lose(!fates$found, "where a covariate is missing")
  lose(fates$found & !fates$exposed, "where the baseline is zero")
  used <- by_set(fates$found & fates$exposed)[seq_len(count)]
  if (any(vapply(maps, is_gridded, NA))) {
    Map(notice_exactness, region$points[seq_len(count)], used, MoreArgs = list(grid = raster$grid))
  }
  note_picture(region, raster$sketches, used)
}
