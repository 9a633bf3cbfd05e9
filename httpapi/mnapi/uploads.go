package mnapi

import (
	"errors"
	"net/http"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/mn/unfinished"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

type uploadRoutes struct{ *mnAPI }

func (a uploadRoutes) table() []route {
	const one = " " + terms.UploadPath + "/{upload}"
	return []route{
		{API: httpapi.V2, Pattern: "POST " + terms.UploadPath, Name: "Cairn.beginUpload", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Action: "upload", Params: "^Tus-Resumable! ^Upload-Length! ^Upload-Metadata",
			Status: http.StatusCreated, Headers: "Location", Handle: a.tus},
		{API: httpapi.V2, Pattern: "OPTIONS " + terms.UploadPath, Name: "Cairn.uploadOptions", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Handle: uploadOptions},
		{API: httpapi.V2, Pattern: "OPTIONS" + one, Name: "Cairn.uploadOptions", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Handle: uploadOptions},
		{API: httpapi.V2, Pattern: "HEAD" + one, Name: "Cairn.describeUpload", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Action: "upload", Headers: "Upload-Offset Upload-Length Upload-Metadata", Handle: a.tus},
		{API: httpapi.V2, Pattern: "PATCH" + one, Name: "Cairn.continueUpload", Least: httpapi.SignedIn,
			Body: httpapi.ObjectBody, Action: "upload",
			Params: "^Tus-Resumable! ^Upload-Offset! ~application/offset+octet-stream", Status: http.StatusNoContent,
			Headers: "Upload-Offset", Handle: a.tus},
		{API: httpapi.V2, Pattern: "DELETE" + one, Name: "Cairn.endUpload", Least: httpapi.SignedIn, Body: httpapi.NoBody,
			Action: "upload", Params: "^Tus-Resumable!", Status: http.StatusNoContent, Handle: a.tus},
	}
}

// tusOffers tell a client what the node has of tus.
var tusOffers = http.Header{"Tus-Resumable": {"1.0.0"}, "Tus-Version": {"1.0.0"}, "Tus-Extension": {"creation,termination"}}

// uploadOptions has nothing to add to tusOffers.
func uploadOptions(*call) error { return nil }

func (a uploadRoutes) tus(c *call) error {
	subject, err := a.mn.Uploader(c.Context(), c.client)
	switch {
	case err != nil:
	case c.Route.Prefix != "":
		err = unfinished.CheckOwner(subject, c.ID)
	case c.Request.Header.Get("Upload-Concat") != "" || c.Request.ContentLength > 0:
		err = dataone.InvalidRequest.Errorf("this node has only tus's extensions creation and termination; " +
			"begin with an empty request, and send the bytes in order")
	default:
		size, _ := strconv.ParseInt(c.Request.Header.Get("Upload-Length"), 10, 64) // the library refuses a bad one
		err = a.mn.CheckRoom(size)
	}
	if err != nil {
		return err
	}
	c.Answered = true
	a.mn.Tus.Serve(c.Writer, c.Request, unfinished.Call{
		Subject: subject, Name: c.ID,
		Explain: func(err error) *dataone.Error { return c.Exception(blob.Exception(err)) },
		Charge:  func(name string, size int64) error { return a.mn.ChargeUpload(c.Context(), c.client, name, size) },
	})
	if c.Request.Method == http.MethodDelete { // so that the caller's next upload finds the room
		a.mn.ReportUploads(c.Context())
	}
	return nil
}

// storeUploaded is receive for an object whose bytes have come by tus. They stay for another try, unless they
// are stored or wrong.
func (a *mnAPI) storeUploaded(c *call, name, pidField string, store storing) error {
	subject, err := a.mn.Uploader(c.Context(), c.client)
	if err != nil {
		return err
	}
	m := c.SystemMetadata(c.Identifier(pidField))
	if c.Err != nil {
		return c.Err
	}
	c.ClearWriteDeadline()
	whole, err := a.mn.Unfinished.Take(c.Context(), subject, name)
	if err != nil {
		return err
	}
	if whole.Size != m.Size {
		whole.Release(false)
		return dataone.InvalidSystemMetadata.Errorf("size is %d, but the upload has %d bytes; it is kept for another try", m.Size,
			whole.Size)
	}
	c.client.Upload = name
	in, err := blob.Adopt(c.Context(), a.mn.Blobs, whole.Path, whole.Checksum, m)
	if err == nil {
		if err = in.Check(m); err == nil {
			err = store(m, in)
		}
		in.Discard()
	}
	whole.Release(err == nil || errors.Is(err, blob.ErrMismatch))
	return c.AnswerID(m.Identifier, blob.Exception(err))
}
