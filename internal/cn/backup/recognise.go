package backup

import (
	"archive/tar"
	"io"
	"strings"
)

// anyFormat begins the first entry of a backup, whichever release made it.
const anyFormat = "cairn backup "

// BeginsAsBackup reports whether r has the start of a backup. The rest may be damaged or missing.
func BeginsAsBackup(r io.Reader) bool {
	archive := tar.NewReader(r)
	first, err := archive.Next()
	if err != nil || first.Name != "format" {
		return false
	}
	text, _ := io.ReadAll(io.LimitReader(archive, int64(len(anyFormat)))) // A short read fails the comparison.
	return strings.HasPrefix(string(text), anyFormat)
}
