package site

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"time"
)

// assetTypes are the kinds of file that are served. Templates are not among them.
var assetTypes = map[string]string{
	".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8", ".svg": "image/svg+xml",
}

// Asset returns the handler of a path under /assets/, or nil if neither this package nor a section has that file.
func Asset(name string, sections []*Section) http.Handler {
	folder, file, _ := strings.Cut(name, "/")
	mediaType := assetTypes[path.Ext(file)]
	for _, s := range append([]*Section{shared}, sections...) {
		if s.name != folder || mediaType == "" {
			continue
		}
		if content, err := fs.ReadFile(s.files, file); err == nil {
			return asset{mediaType, content}
		}
	}
	return nil
}

type asset struct {
	mediaType string
	content   []byte
}

// ServeHTTP has the browser ask each time whether its copy is current, so that an upgrade never mixes two releases.
func (a asset) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	hash := sha256.Sum256(a.content)
	w.Header().Set("Content-Type", a.mediaType)
	w.Header().Set("Cache-Control", "no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, hash[:12]))
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(a.content))
}
