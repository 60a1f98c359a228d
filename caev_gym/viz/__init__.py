"""Pictures and pages. Nothing here touches pyplot, so the user's backend and figures are left alone."""
