package dataset

import (
	"regexp"
	"strings"
)

// MemoryName is the file in which the commands note which version a folder is. It is never published.
const MemoryName = ".cairn-dataset"

// litter matches the files and folders that systems and programs leave for themselves, and that have no dot to hide them.
var litter = regexp.MustCompile(`^(?i:` + strings.Join([]string{
	`(?:eh)?thumbs(?:_vista)?\.db(?::encryptable)?`, `desktop\.ini`, `\$recycle\.bin`, `system volume information`, // Windows
	`.+[:\x{f03a}]zone\.identifier`,                                // Windows' mark on a download, as Linux sees it
	`~\$.+`, `~.+\.tmp`, `.+\.laccdb`, `.+\.(?:sr|ed|rd|wr)\.lock`, // Office and ArcGIS
	`icon[\r\x{f00d}]`, `__macosx`, `network trash folder`, // macOS
	`lost\+found`, `@eadir`, `.+~`, `#.+#`, // Linux, Synology and editors
}, "|") + `)$`)

// IsLitter reports whether a name is one that a system or a program gives to what it leaves for itself.
func IsLitter(name string) bool { return litter.MatchString(name) }

// WhyLeftOut says why a file or a folder with this name is published only on request. It is empty for any other.
func WhyLeftOut(name string) string {
	switch {
	case strings.HasPrefix(name, "."):
		return "hidden"
	case IsLitter(name):
		return "left by a system or a program"
	}
	return ""
}
