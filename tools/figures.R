# Fails if a headline figure of the README is not that of the stored results.
readme <- gsub("\\s+", " ", paste(readLines("README.md"), collapse = " "))
stored <- function(name) utils::read.csv(file.path("inst/studies/results", paste0(name, ".csv")))

placebos <- stored("placebos")
claims <- stored("claims")
chance <- claims$rate[claims$claim == "beats chance" & claims$kind == "false"]
focus <- stored("focus")
fooled <- 100 * tapply(focus$rate[focus$effect == 0], focus$focus[focus$effect == 0], max)
species <- stored("nceas")
auc <- tapply(species$auc, species$effort, mean)
phrases <- c(
  sprintf("calls %.1f %% of them", 100 * mean(placebos$rate)),
  sprintf("that is %.1f %%", 100 * max(placebos$rate)),
  sprintf("at most %.1f %%", 100 * max(placebos$quiet)),
  sprintf("pattern has %.0f %%, or %.0f %% with", fooled[["broad"]], fooled[["local"]]),
  sprintf("beat chance in %.0f %% of runs", 100 * mean(chance)),
  sprintf("in %.0f %% in the worst scene", 100 * max(chance)),
  sprintf("the %d species", sum(species$effort == "even")),
  sprintf("AUC of %.3f, or %.3f with", auc[["even"]], auc[["shared"]])
)
found <- vapply(phrases, grepl, NA, readme, fixed = TRUE)
faults <- sprintf("The README lacks \"%s\".", phrases[!found])

speed <- utils::read.csv("vignettes/performance.csv")
ratio <- function(rival) speed$ratio[speed$work == paste("A replicate:", rival, "/ ppgof")]
stated <- function(pattern) {
  as.numeric(gsub(",", "", regmatches(readme, regexec(pattern, readme))[[1]][-1]))
}
span <- stated("([0-9,]+) to ([0-9,]+) times as fast as a script")
about <- stated("about ([0-9,]+) times as fast as vectorised R")
if (findInterval(ratio("the script"), span) != 1 || abs(log(ratio("vectorised R") / about)) > 0.3) {
  faults <- c(faults, "The README's ratios of speed are not those of performance.csv.")
}
writeLines(faults)
quit(status = length(faults) > 0)
