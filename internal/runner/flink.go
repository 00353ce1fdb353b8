package runner

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// cancelOnFlink stops the jobs of a name through Flink's REST API. Beam's job
// server reports a job as cancelled, but only stops waiting for it.
func cancelOnFlink(ctx context.Context, rest, name string) error {
	if rest == "" {
		return errors.New("the job server does not pass a cancellation on to Flink; --flink-rest does")
	}
	jobs := strings.TrimSuffix(rest, "/") + "/jobs/"
	var overview struct {
		Jobs []struct{ JID, Name, State string }
	}
	if err := callFlink(ctx, http.MethodGet, jobs+"overview", &overview); err != nil {
		return err
	}
	for _, job := range overview.Jobs {
		if job.Name != name || slices.Contains([]string{"FINISHED", "FAILED", "CANCELED"}, job.State) {
			continue
		}
		if err := callFlink(ctx, http.MethodPatch, jobs+url.PathEscape(job.JID)+"?mode=cancel", nil); err != nil {
			return err
		}
	}
	return nil
}

func callFlink(ctx context.Context, method, address string, answer any) error {
	request, err := http.NewRequestWithContext(ctx, method, address, http.NoBody)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode >= http.StatusMultipleChoices {
		return fmt.Errorf("%s %s: %s", method, request.URL.Redacted(), response.Status)
	}
	if answer == nil {
		return nil
	}
	return json.NewDecoder(response.Body).Decode(answer)
}
