package httpapi

import (
	"net/http"
	"slices"
	"strings"
)

// With credentials a browser takes "*" as a name, so the headers that clients use are spelt out.
const (
	exposedHeaders = "*, Location, Repr-Digest, Content-Disposition, Content-Range, Accept-Ranges, ETag, Retry-After, " +
		"DataONE-Checksum, DataONE-FormatId, DataONE-ObjectFormat, DataONE-SerialVersion, Tus-Resumable, Upload-Length, " +
		"Upload-Offset, Upload-Metadata, Tus-Version, Tus-Extension"
	allowedHeaders = "Authorization, Cache-Control, Cairn-Text, Content-Type, Idempotency-Key, Range, Last-Event-ID"
)

var (
	noSniffing     = []string{"nosniff"}
	anyOrigin      = []string{"*"}
	variesByOrigin = []string{"Origin"}
)

// allowOrigins opens the API to every web page, and answers preflight requests. That is safe
// because cookies count only for the CN's own pages, and certificates are ignored when a page makes the
// request. Only a listed origin's pages may read what they ask for with credentials.
func (s *server) allowOrigins(w http.ResponseWriter, r *http.Request) (answered bool) {
	h := w.Header()
	h["X-Content-Type-Options"], h["Access-Control-Allow-Origin"], h["Vary"] = noSniffing, anyOrigin, variesByOrigin
	origin := r.Header.Get("Origin")
	if origin == "" {
		return false
	}
	otherHeaders := "*"
	if slices.Contains(s.settings.BrowserOrigins(), origin) {
		h.Set("Access-Control-Allow-Origin", origin)
		h.Set("Access-Control-Allow-Credentials", "true")
		otherHeaders = r.Header.Get("Access-Control-Request-Headers")
	}
	h.Set("Access-Control-Expose-Headers", exposedHeaders)
	if r.Method != http.MethodOptions {
		return false
	}
	h.Set("Access-Control-Allow-Methods", "GET, HEAD, POST, PUT, PATCH, DELETE")
	h.Set("Access-Control-Allow-Headers", strings.TrimSuffix(allowedHeaders+", "+otherHeaders, ", "))
	h.Set("Access-Control-Max-Age", "86400")
	w.WriteHeader(http.StatusNoContent)
	return true
}
