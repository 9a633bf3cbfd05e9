package harness

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"path"

	"github.com/cairn-federation/cairn/internal/protocol/parcel"
)

func Frame(content string) string {
	return string(parcel.AppendLength(nil, int64(len(content)))) + content
}

func Tus(pairs ...string) []string { return append(pairs, "Tus-Resumable:", "1.0.0") }

func (f *Fed) TryBeginUpload(token, key string, size int) Reply {
	return f.Call(token, f.MNs[0], "POST uploads", Tus("Upload-Length:", fmt.Sprint(size), "Upload-Metadata:", "key "+base64.StdEncoding.EncodeToString([]byte(key)))...)
}

func (f *Fed) BeginUpload(token, key string, size int) (name string) {
	f.T.Helper()
	begun := f.TryBeginUpload(token, key, size)
	Equal(f.T, "beginning an upload: "+begun.Body, begun.Status, http.StatusCreated)
	return path.Base(begun.Header.Get("Location"))
}

func (f *Fed) SendPiece(token, name string, offset int, piece []byte) int {
	return f.Call(token, f.MNs[0], "PATCH uploads/"+name, Tus("Upload-Offset:", fmt.Sprint(offset), "Content-Type:", "application/offset+octet-stream", "body", string(piece))...).Status
}
