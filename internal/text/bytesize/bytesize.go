// Package bytesize reads and writes sizes as people type them.
package bytesize

import (
	"fmt"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// Parse reads a number of bytes with or without a unit, or "none", which gives terms.NoLimit.
func Parse(text string) (int64, error) {
	text = strings.TrimSpace(text)
	if strings.EqualFold(text, "none") {
		return terms.NoLimit, nil
	}
	if strings.Contains(text, ",") { // it separates thousands in some countries, and decimals in others
		return 0, fmt.Errorf("%.60q has a comma, which is ambiguous; write a size such as 1500MB or 1.5GB", text)
	}
	bytes, err := humanize.ParseBytes(text)
	if err != nil {
		return 0, fmt.Errorf("%.60q is not a size such as 500MB or 2TiB, or none for no limit", text)
	}
	return int64(min(bytes, terms.NoLimit)), nil
}

// Text writes a size for people, rounded.
func Text(bytes int64) string {
	if bytes == terms.NoLimit {
		return "none"
	}
	return humanize.IBytes(uint64(max(bytes, 0)))
}
