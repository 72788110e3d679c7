# Writes the sample files with R itself, so that they do not come from the libraries that read them.
# Run in this folder; needs the haven package. The four schools are made up.
schools <- data.frame(
  id = c("00123", "04567", "10001", "00042"),
  name = c("Sévigné", "None", "Oak, Upper", "Elm"),
  pupils = c(1234L, 56L, 789L, 12000L),
  score = c(12.5, NA, -0.25, 1000.75),
  arm = factor(c("control", "treatment", "control", "treatment"))
)
other <- data.frame(day = as.Date(c("2020-01-31", NA)), row.names = c("first", "second"))
saveRDS(schools, "schools.rds")
save(schools, file = "schools.rda", compress = "xz")
save(schools, other, file = "two.rda", compress = "bzip2")
saveRDS(1:3, "vector.rds")
haven::write_dta(schools, "schools.dta")
haven::write_sav(schools, "schools.sav")
