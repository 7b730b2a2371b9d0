# Unpacks compressed files and archives, and checks that they are whole.

stop_damaged <- function(path, arg) {
  stop_input(
    arg, "is the archive {.file {basename(path)}}, which is damaged or cut short.",
    "Download or copy it again."
  )
}

# R only warns of a damaged archive, if it notices at all.
strictly <- function(path, arg, code) {
  tryCatch(code, warning = function(w) stop_damaged(path, arg), error = function(e) {
    stop_damaged(path, arg)
  })
}

# What `read()` gives from a new folder, which is then removed. Rasters too large to hold, and those
# of NetCDF, are read only as they are needed, so their files stay until R ends.
unpacking <- function(read) {
  dir.create(folder <- tempfile())
  needed <- FALSE
  on.exit(if (!needed) unlink(folder, recursive = TRUE))
  value <- read(folder)
  if (is_rasters(value)) {
    rasters <- if (is_raster(value)) list(value) else rapply(value, list, how = "unlist")
    needed <- !all(vapply(rasters, inherits, NA, "SpatRaster")) ||
      sum(vapply(rasters, function(x) prod(dim(x)), 1)) > batch_cells
    if (!needed) lapply(rasters, terra::set.values)
    # A compressed archive is unpacked again, into a folder of its own.
    unlink(dir(folder, "[.](tar|tgz|zip)$", full.names = TRUE))
  }
  value
}

# The plain file, in a `folder` that also gets the files that describe it.
decompressed <- function(path, folder, arg, how) {
  beside <- dir(dirname(path), full.names = TRUE)
  beside <- beside[startsWith(basename(beside), paste0(file_stem(path), "."))]
  packed <- grepl("[.](gz|bz2|xz)$", beside)
  described <- grepl(describing_files, sub("[.](gz|bz2|xz)$", "", beside), perl = TRUE)
  file.copy(beside[described & !packed], folder)
  lapply(setdiff(beside[described & packed], path), decompressed_into, folder, arg)
  decompressed_into(path, folder, arg, how$events)
}

decompressed_into <- function(path, folder, arg, events = FALSE) {
  target <- file.path(folder, sub("[.](gz|bz2|xz)$", "", basename(path)))
  from <- gzfile(path, "rb")
  to <- file(target, "wb")
  on.exit(lapply(list(from, to), close))
  size <- 0
  count <- line_counter(arg, events)
  while (length(bytes <- strictly(path, arg, readBin(from, "raw", 2^22))) > 0) {
    count(bytes)
    writeBin(bytes, to)
    size <- size + length(bytes)
  }
  if (!ends_properly(path, size)) stop_damaged(path, arg)
  target
}

last_bytes <- function(path, count) {
  file <- file(path, "rb", raw = TRUE)
  on.exit(close(file))
  seek(file, max(file.size(path) - count, 0))
  readBin(file, "raw", count)
}

# Each format has its own last bytes. Those of gzip give the unpacked `size` of its last part.
ends_properly <- function(path, size) {
  end <- last_bytes(path, 11)
  bits <- function(bytes) paste(as.integer(rev(rawToBits(rev(bytes)))), collapse = "")
  switch(as.character(readBin(path, "raw", 1)),
    fd = length(grepRaw("YZ", end)) > 0,
    `42` = grepl(bits(as.raw(c(0x17, 0x72, 0x45, 0x38, 0x50, 0x90))), bits(end), fixed = TRUE) &&
      passes_checksums(path),
    {
      stated <- sum(as.integer(utils::tail(end, 4)) * 256^(0:3))
      stated == size %% 2^32 || (stated < size && has_last_part(path, stated))
    }
  )
}

# A connection takes a damaged block of bzip2 for the end of the file.
passes_checksums <- function(path) {
  bytes <- readBin(path, "raw", file.size(path))
  tryCatch(is.raw(memDecompress(bytes, "bzip2")), error = function(e) FALSE)
}

# Several gzip files may have been joined into one.
has_last_part <- function(path, size) {
  bytes <- last_bytes(path, min(size + 1e3, file.size(path) - 1))
  unpacks <- function(start) {
    part <- gzcon(rawConnection(bytes[start:length(bytes)]))
    on.exit(close(part))
    length(readBin(part, "raw", size + 1)) == size
  }
  starts <- grepRaw(as.raw(c(0x1f, 0x8b, 8)), bytes, fixed = TRUE, all = TRUE)
  any(vapply(utils::tail(starts, 5), function(start) {
    tryCatch(unpacks(start), condition = function(e) FALSE)
  }, NA))
}

zip_members <- function(path, arg) strictly(path, arg, utils::unzip(path, list = TRUE))

unzipped <- function(path, folder, arg, how) {
  members <- zip_members(path, arg)
  check_members(members$Name, arg)
  members <- members[needed_members(members$Name, how, arg), ]
  for (k in seq_len(nrow(members))) {
    check_line_count(
      function() unz(path, members$Name[k], "rb"), members$Length[k], arg, how$events
    )
  }
  wanted <- if (all(validUTF8(members$Name))) members$Name[!endsWith(members$Name, "/")]
  files <- strictly(path, arg, utils::unzip(path, wanted, exdir = folder, junkpaths = FALSE))
  if (sum(file.size(files)) != sum(members$Length)) stop_damaged(path, arg)
  with_valid_names(folder)
}

untarred <- function(path, folder, arg, how) {
  if (file.size(path) %% 512 != 0 || any(last_bytes(path, 512) != 0)) stop_damaged(path, arg)
  names <- blaming(arg, "is damaged", utils::untar(path, list = TRUE, tar = "internal"))
  check_members(names, arg)
  needed <- needed_members(names, how, arg)
  blaming(
    arg, "is damaged",
    utils::untar(path, if (!all(needed)) names[needed], exdir = folder, tar = "internal")
  )
  with_valid_names(folder)
}

# No file with such an ending holds events.
eventless_files <- "(?i)[.](tiff?|nc|grd|img|asc|bin|hdf|h5|gri?b2?|jp2|jpeg|mp[34]|mov|avi|wav)$"

# Which members may hold the data, or describe them? `how` is as in read_file().
needed_members <- function(names, how, arg) {
  if (!all(validUTF8(names)) || any(grepl("[.]adf$|[.]gdb/", names))) {
    return(rep(TRUE, length(names)))
  }
  plain <- sub("[.]gz$", "", names)
  data <- !grepl(side_files, plain, perl = TRUE) & !endsWith(names, "/")
  chosen <- data & is_named_file(names, how$layer)
  useless <- data & grepl(eventless_files, plain, perl = TRUE)
  if (any(chosen)) {
    data <- chosen
  } else if (all(isTRUE(how$events), is.null(how$layer), any(useless), any(data & !useless))) {
    tell_left_out(names[useless], arg)
    data <- data & !useless
  }
  stem <- function(names) sub("[.][^/]*$", "", names)
  data | !any(data) |
    (grepl(describing_files, plain, perl = TRUE) & stem(names) %in% stem(names[data]))
}

check_members <- function(names, arg) {
  if (any(grepl("(^|[/\\\\])[.][.]([/\\\\]|$)|^/", names, useBytes = TRUE))) {
    stop_input(arg, "is an archive with files outside its own folder.", "Unpack it yourself.")
  }
}

# An archive made on Windows may name its files in the old code page of DOS.
with_valid_names <- function(folder) {
  for (name in list.files(folder)) {
    valid <- if (validUTF8(name)) name else iconv(name, "CP850", "UTF-8", sub = "_")
    inside <- function(name) paste0(folder, "/", name)
    if (!validUTF8(name)) file.rename(inside(name), inside(valid))
    if (dir.exists(inside(valid))) with_valid_names(inside(valid))
  }
  folder
}
