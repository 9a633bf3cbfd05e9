package unfinished

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"

	tus "github.com/tus/tusd/v2/pkg/handler"
	"golang.org/x/exp/slog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// Server speaks tus 1.0, with its extensions creation and termination.
type Server struct{ protocol *tus.UnroutedHandler }

// NewServer names its uploads under a URL.
func NewServer(store *Store, base string) (*Server, error) {
	parts := tus.NewStoreComposer()
	parts.UseCore(backend{store})
	parts.UseTerminater(backend{store})
	parts.UseLocker(store.locks)
	protocol, err := tus.NewUnroutedHandler(tus.Config{StoreComposer: parts, BasePath: base, Cors: &tus.CorsConfig{Disable: true},
		Logger: slog.New(slog.NewTextHandler(io.Discard, &slog.HandlerOptions{Level: slog.LevelError + 1}))})
	return &Server{protocol}, err
}

// Call is who makes a request, and about which upload. Explain turns a failure into what they are told.
type Call struct {
	Subject, Name string
	Explain       func(error) *dataone.Error
	// Charge is called before a new upload begins, and may refuse it.
	Charge func(name string, size int64) error

	// metadata is the request's Upload-Metadata. Described is the answer's header, if the request is a HEAD.
	metadata  string
	described http.Header
}

// maxMetadata bounds the Upload-Metadata that is kept with an upload.
const maxMetadata = 4 << 10

type callKey struct{}

// Serve answers a request whose caller may upload, and owns the upload if it names one.
func (s *Server) Serve(w http.ResponseWriter, r *http.Request, call Call) {
	handle := map[string]http.HandlerFunc{http.MethodPost: s.protocol.PostFile, http.MethodHead: s.protocol.HeadFile,
		http.MethodPatch: s.protocol.PatchFile, http.MethodDelete: s.protocol.DelFile}[r.Method]
	call.metadata = r.Header.Get("Upload-Metadata")
	if r.Method == http.MethodHead {
		call.described = w.Header()
	}
	r = r.Clone(context.WithValue(r.Context(), callKey{}, call))
	r.URL = &url.URL{Path: call.Name}
	if r.Method == http.MethodPost { // whose bytes could be taken for the next of an upload that it finds
		r.Header.Del("Content-Type")
	}
	s.protocol.Middleware(handle).ServeHTTP(w, r)
}

// told makes a failure one that the library sends as a DataONE exception.
func told(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	refusal := ctx.Value(callKey{}).(Call).Explain(err)
	body, _ := json.Marshal(refusal) // an exception always encodes
	return tus.Error{ErrorCode: string(refusal.Name), Message: refusal.Description,
		HTTPResponse: tus.HTTPResponse{StatusCode: refusal.Code, Body: string(body), Header: tus.HTTPHeader{"Content-Type": "application/json"}}}
}

// backend is the store as the library wants it.
type backend struct{ *Store }

func (b backend) NewUpload(ctx context.Context, info tus.FileInfo) (tus.Upload, error) {
	if info.Size == 0 {
		return nil, told(ctx, dataone.InvalidRequest.Errorf("an upload has at least one byte; send an empty object in one request"))
	}
	call := ctx.Value(callKey{}).(Call)
	if len(call.metadata) > maxMetadata {
		return nil, told(ctx, dataone.InvalidRequest.Errorf("Upload-Metadata has at most %d bytes; leave some out", maxMetadata))
	}
	u, err := b.begin(call.Subject, info.MetaData[terms.UploadKey], note{Size: info.Size, Metadata: call.metadata}, call.Charge)
	return u, told(ctx, err)
}

func (b backend) GetUpload(ctx context.Context, name string) (tus.Upload, error) {
	u, err := b.find(name)
	if header := ctx.Value(callKey{}).(Call).described; err == nil && header != nil && u.Metadata != "" {
		header.Set("Upload-Metadata", u.Metadata) // as it was sent, where the library would shuffle its pairs
	}
	return u, told(ctx, err)
}

func (backend) AsTerminatableUpload(u tus.Upload) tus.TerminatableUpload { return u.(*upload) }

func (u *upload) GetInfo(context.Context) (tus.FileInfo, error) {
	return tus.FileInfo{ID: u.name, Size: u.Size, Offset: u.Offset}, nil
}

func (u *upload) WriteChunk(ctx context.Context, offset int64, from io.Reader) (int64, error) {
	err := u.append(from)
	return u.Offset - offset, told(ctx, err)
}

func (u *upload) Terminate(ctx context.Context) error            { return told(ctx, u.remove()) }
func (*upload) GetReader(context.Context) (io.ReadCloser, error) { return nil, errors.ErrUnsupported }
func (*upload) FinishUpload(context.Context) error               { return nil }
